//! Endless with no DAW. It is the effect, since a sound card has no sidechain.

fn main() -> std::process::ExitCode {
    u8::from(!nice_plug::nice_export_standalone::<endless::EndlessFx>()).into()
}
