//! One2Many with no DAW.

fn main() -> std::process::ExitCode {
    u8::from(!nice_plug::nice_export_standalone::<one2many::One2Many>()).into()
}
