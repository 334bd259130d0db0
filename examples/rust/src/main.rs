//! Prints the fastest route between two nodes with integer ids: each node, and the time there.
//!
//!     export FSP_LIBRARY=$(python -c "import fsp; print(fsp.get_library())")
//!     cargo run -- city.fsp 0 899 28800

use std::error::Error;
use std::ffi::{c_char, c_void, CStr, CString};
use std::{env, ptr, slice};

type Pointer = *mut c_void;
const FSP_API_VERSION: i32 = 1;
const FSP_OK: i32 = 0;
const FSP_NODE: i32 = 0;
const FSP_DEPART: i32 = 0;

#[link(name = "fsp")]
extern "C" {
    fn fsp_check_version(api_version: i32) -> i32;
    fn fsp_workspace_new(workspace: *mut Pointer) -> i32;
    fn fsp_workspace_free(workspace: Pointer);
    fn fsp_workspace_message(workspace: Pointer) -> *const c_char;
    fn fsp_network_open(workspace: Pointer, path: *const c_char, network: *mut Pointer) -> i32;
    fn fsp_network_free(network: Pointer);
    fn fsp_position_of_number(
        workspace: Pointer,
        network: Pointer,
        kind: i32,
        number: i64,
        position: *mut i32,
    ) -> i32;
    fn fsp_number_at(
        workspace: Pointer,
        network: Pointer,
        kind: i32,
        position: i32,
        number: *mut i64,
    ) -> i32;
    fn fsp_find_route(
        workspace: Pointer,
        network: Pointer,
        origin: i32,
        destination: i32,
        time: f64,
        when: i32,
        route: *mut Pointer,
    ) -> i32;
    fn fsp_route_link_count(route: Pointer) -> i32;
    fn fsp_route_nodes(route: Pointer) -> *const i32;
    fn fsp_route_times(route: Pointer) -> *const f64;
    fn fsp_route_free(route: Pointer);
}

/// A handle, with the function that frees it.
struct Owned(Pointer, unsafe extern "C" fn(Pointer));

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the handle is ours alone, or NULL, which libfsp ignores.
        unsafe { self.1(self.0) }
    }
}

fn fastest(path: &CStr, ends: [i64; 2], depart: f64) -> Result<Vec<(i64, f64)>, String> {
    let mut workspace = Owned(ptr::null_mut(), fsp_workspace_free);
    let mut network = Owned(ptr::null_mut(), fsp_network_free);
    let mut route = Owned(ptr::null_mut(), fsp_route_free);
    // SAFETY: the declarations match fsp.h, and the slices end before `route` is freed.
    unsafe {
        if fsp_check_version(FSP_API_VERSION) != FSP_OK {
            return Err("this libfsp is too old".into());
        }
        if fsp_workspace_new(&mut workspace.0) != FSP_OK {
            return Err("out of memory".into());
        }
        let work = workspace.0;
        let check = |status| match status {
            FSP_OK => Ok(()),
            _ => Err(CStr::from_ptr(fsp_workspace_message(work))
                .to_string_lossy()
                .into_owned()),
        };
        check(fsp_network_open(work, path.as_ptr(), &mut network.0))?;
        let roads = network.0;
        let position = |id| {
            let mut node = 0;
            check(fsp_position_of_number(work, roads, FSP_NODE, id, &mut node)).map(|()| node)
        };
        let (from, to) = (position(ends[0])?, position(ends[1])?);
        let status = fsp_find_route(work, roads, from, to, depart, FSP_DEPART, &mut route.0);
        check(status)?;

        let count = fsp_route_link_count(route.0) as usize + 1;
        let nodes = slice::from_raw_parts(fsp_route_nodes(route.0), count);
        let times = slice::from_raw_parts(fsp_route_times(route.0), count);
        let stop = |(&node, &time)| {
            let mut id = 0;
            check(fsp_number_at(work, roads, FSP_NODE, node, &mut id)).map(|()| (id, time))
        };
        nodes.iter().zip(times).map(stop).collect()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [path, origin, destination, depart] = &arguments[..] else {
        return Err("usage: fastest NETWORK.fsp ORIGIN DESTINATION DEPART".into());
    };
    let ends = [origin.parse()?, destination.parse()?];
    for (node, time) in fastest(&CString::new(path.as_str())?, ends, depart.parse()?)? {
        println!("{node} {time}");
    }
    Ok(())
}
