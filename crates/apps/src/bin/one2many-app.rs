//! One2Many with no DAW.

fn main() -> std::process::ExitCode {
    velvet_apps::run::<one2many::One2Many>()
}
