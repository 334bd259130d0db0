/* Calls every function of the fsp.h beside it. program.txt is what that release printed. */
#include "fsp.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static fsp_workspace *work;

static void check(fsp_status status) {
    if (status == FSP_OK) return;
    printf("%s: %s\n", fsp_status_message(status), fsp_workspace_message(work));
    exit(1);
}

static void show(fsp_route *route) {
    int32_t i;
    printf("%.4f to %.4f over %.3f:", fsp_route_depart(route), fsp_route_arrival(route),
           fsp_route_length(route));
    for (i = 0; i < fsp_route_link_count(route); i++)
        printf(" %d>%d@%.4f", fsp_route_links(route)[i], fsp_route_nodes(route)[i + 1],
               fsp_route_times(route)[i + 1]);
    printf("\n");
    fsp_route_free(route);
}

static int never(void *context) { return context != NULL; }

static void ask(fsp_network *network) {
    int32_t last = fsp_network_node_count(network) - 1, stops[] = {0, 1, last}, found, i;
    double departs[] = {28800, 0, 28700}, cells[9];
    fsp_route *route, *routes[2];
    fsp_tree *tree;
    printf("%d links, the first %d>%d of %.3f; prepared %d\n", fsp_network_link_count(network),
           fsp_network_tails(network)[0], fsp_network_heads(network)[0],
           fsp_network_lengths(network)[0], fsp_network_is_prepared(network));
    check(fsp_find_route(work, network, 0, last, 28800, FSP_ARRIVE_BY, &route));
    check(fsp_drive(work, network, fsp_route_links(route), fsp_route_link_count(route), 9, routes));
    show(route);
    show(routes[0]);
    check(fsp_find_route_via(work, network, stops, 3, 28800, FSP_DEPART, &route));
    show(route);
    check(fsp_find_tree(work, network, 0, 28800, FSP_DEPART, INFINITY, &tree));
    check(fsp_tree_route(work, tree, last, &route));
    printf("tree %.4f, ", fsp_tree_times(tree)[last]);
    fsp_tree_free(tree);
    show(route);
    check(fsp_fill_matrix(work, network, stops, 1, stops, 3, departs, 3, cells));
    for (i = 0; i < 9; i++) printf("%.4f%c", cells[i], i < 8 ? ' ' : '\n');
    check(fsp_find_k_shortest(work, network, 0, last, 28800, 2, routes, &found));
    for (i = 0; i < found; i++) show(routes[i]);
    fsp_network_free(network);
}

static void from_files(void) {
    static char bytes[1 << 16];
    FILE *file = fopen("names.fsp", "rb");
    size_t size = fread(bytes, 1, sizeof bytes, file);
    fsp_network *network;
    const char *text;
    int32_t position;
    int64_t number;
    fclose(file);
    check(fsp_network_from_bytes(work, bytes, size, FSP_COPY, &network));
    check(fsp_position_of_text(work, network, FSP_LINK, "out", 3, &position));
    check(fsp_text_at(work, network, FSP_LINK, position + 1, &text, &size));
    printf("%d %.*s %s\n", fsp_ids_are_text(network, FSP_NODE), (int)size, text,
           fsp_network_about(network));
    fsp_network_free(network);
    check(fsp_network_open(work, "map.fsp", &network));
    check(fsp_position_of_number(work, network, FSP_NODE, 5, &position));
    check(fsp_number_at(work, network, FSP_NODE, position + 1, &number));
    printf("%d %d\n", position, (int)number);
    ask(network);
    check(fsp_network_open(work, "city.fsp", &network));
    ask(network);
}

static void from_arrays(void) {
    int32_t tails[] = {0, 1, 0}, heads[] = {1, 2, 2}, rows[] = {0, 1, 1};
    double lengths[] = {1000, 500, 2500}, fences[] = {0, 28850}, values[] = {10, 5, 20, 21};
    double weights[] = {0.25, 0.75}, factor = 0.5, bound;
    fsp_topology topology = {sizeof topology, 3, 3, tails, heads, lengths};
    fsp_speeds speeds = {sizeof speeds, 2, 2, fences, values, rows, NULL, NULL, 0, FSP_STEP, 0};
    fsp_network *base, *days[2];
    fsp_route *route;
    check(fsp_network_build(work, &topology, &speeds, &base));
    check(fsp_network_update(work, base, heads + 1, &factor, 1, FSP_FACTOR, 0, INFINITY, days));
    speeds.interpolation = FSP_LINEAR;
    check(fsp_network_with_speeds(work, base, &speeds, days + 1));
    check(fsp_find_expected_route(work, (const fsp_network *const *)days, weights, 2, 0, 2, 28800,
                                  0, 0, &route, &bound));
    printf("bound %.4f, ", bound);
    show(route);
    ask(base);
    ask(days[0]);
    ask(days[1]);
}

int main(void) {
    check(fsp_check_version(FSP_API_VERSION));
    check(fsp_workspace_new(&work));
    check(fsp_workspace_set_interrupt(work, never, NULL));
    from_files();
    from_arrays();
    fsp_workspace_free(work);
    return fsp_version()[0] == '\0';
}
