use std::{env, path::PathBuf};

fn main() {
    let library = env::var("FSP_LIBRARY").expect("set FSP_LIBRARY to Python's fsp.get_library()");
    let folder = PathBuf::from(library).with_file_name("");
    println!("cargo:rerun-if-env-changed=FSP_LIBRARY");
    println!("cargo:rustc-link-search=native={}", folder.display());
    if env::var("CARGO_CFG_UNIX").is_ok() {
        println!("cargo:rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}
