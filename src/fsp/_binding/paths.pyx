# Queries that give several routes between two places.

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport free

import numpy as np


cdef class Lease:
    """Scratch memory that an object keeps from one call to the next."""

    cdef Compiled network
    cdef Cut trip
    cdef Scratch scratch

    cdef int take(self, Cut trip) except -1:
        self.network, self.trip, self.scratch = trip.network, trip, trip.network.borrow()
        return 0

    def close(self):
        if self.scratch is not None:
            scratch, self.scratch = self.scratch, None
            # Any number of leases may be open at once, so theirs says nothing of the threads.
            if len(self.network.pool) < 2:
                self.network.give_back(scratch)


@cython.final
cdef class RouteRanking(Lease):
    """Use it from one thread at a time, and close it after the first None or error."""

    cdef Ranking ranking

    def __cinit__(self, Cut trip, double depart):
        self.take(trip)
        self.scratch.raise_for(
            ranking_init(&self.ranking, &self.scratch.space, &trip.graph, depart)
        )

    def __dealloc__(self):
        ranking_free(&self.ranking)

    def close(self):
        cdef double size = ranking_size(&self.ranking)
        ranking_free(&self.ranking)
        Lease.close(self)
        note_freed(size)

    @property
    def complete_until(self):
        """No route that arrives before this has been left out."""
        return self.ranking.complete_until

    @property
    def work(self):
        """So far, in units of one scanned vertex."""
        return self.scratch.space.watch.work

    def next(self):
        """The next route, or None."""
        cdef Status status
        impose_limits(&self.scratch.space.watch)
        with nogil:
            status = ranking_next(&self.ranking)
        self.scratch.raise_for(status)
        return pack_itinerary(&self.scratch.space.itinerary) if status == OK else None


@cython.final
cdef class DetourSet(Lease):
    """The candidates for alternative routes that meet a deadline."""

    cdef Detours detours
    cdef double depart

    def __cinit__(self, Cut trip, double depart, double deadline):
        cdef Status status
        self.take(trip)
        self.depart = depart
        cdef Workspace* space = &self.scratch.space
        with nogil:
            status = find_detours(&self.detours, space, &trip.graph, depart, deadline)
        self.scratch.raise_for(status)

    def __dealloc__(self):
        free(self.detours.items)

    def estimates(self):
        """The duration and the plateau of each."""
        cdef int64_t i, count = self.detours.count
        table = np.empty((2, count))
        cdef double* out = doubles_of(table)
        for i in range(count):
            out[i], out[count + i] = self.detours.items[i].duration, self.detours.items[i].plateau
        return table

    def sums(self, link_weights):
        sums = np.empty(self.detours.count)
        cdef double* out = doubles_of(sums)
        cdef const double* weights = doubles_of(link_weights)
        cdef Workspace* space = &self.scratch.space
        cdef const Graph* graph = &self.trip.graph
        cdef Status status
        with nogil:
            status = weigh_detours(&self.detours, space, graph, weights, out)
        self.scratch.raise_for(status)
        return sums

    def route(self, int64_t number):
        """A candidate and the number of links before it leaves the tree; None if it has a loop."""
        cdef Workspace* space = &self.scratch.space
        cdef const Graph* graph = &self.trip.graph
        cdef int64_t leaves = 0, cut = NONE
        cdef Status status
        with nogil:
            status = drive_detour(space, graph, self.detours.items[number], self.depart, &leaves)
            if status == OK:
                status = find_idle_loop(space, graph, &space.itinerary, &cut)
        self.scratch.raise_for(status)
        return None if status != OK or cut != NONE else (pack_itinerary(&space.itinerary), leaves)


@cython.final
cdef class CurveSearch:
    """What `run` has found stays readable after a limit has stopped it."""

    cdef Curve curve

    def __dealloc__(self):
        curve_free(&self.curve)
        note_freed(curve_size(&self.curve))

    def run(self, Cut trip, double start, double end, double tolerance):
        cdef Scratch scratch = trip.network.borrow()
        cdef Status status
        with nogil:
            status = find_curve(&self.curve, &scratch.space, &trip.graph, start, end, tolerance)
        trip.network.finish(scratch, status)

    def segments(self):
        """Their starts, ends, firsts, lasts and routes."""
        cdef const Function* arrivals = &self.curve.arrivals
        cdef int64_t i, count = arrivals.count
        table = np.empty((5, count))
        cdef double* out = doubles_of(table)
        for i in range(count):
            out[i] = arrivals.segments[i].start
            out[count + i] = segment_end(arrivals, i, self.curve.end)
            out[2 * count + i] = arrivals.segments[i].first
            out[3 * count + i] = arrivals.segments[i].last
            out[4 * count + i] = arrivals.segments[i].path
        return table

    def routes(self):
        """Their links, end to end, and where each ends."""
        return (
            pack_ints(self.curve.links.items, self.curve.links.count),
            pack_ints(self.curve.route_ends.items, self.curve.route_ends.count),
        )

    @property
    def edges(self):
        """The arrivals for the first and the last departure."""
        return self.curve.edges[0], self.curve.edges[1]

    @property
    def error(self):
        return self.curve.error
