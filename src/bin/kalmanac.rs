//! The `kalmanac` command. Its code is in the library, where the Python package also finds it.

fn main() -> std::process::ExitCode {
    kalmanac::cli::main(std::env::args_os().collect()).into()
}
