//! Velvet Room with no DAW.

fn main() -> std::process::ExitCode {
    u8::from(!nice_plug::nice_export_standalone::<velvet_room::VelvetRoom>()).into()
}
