//! A/B: two sets of settings, one heard and the other kept with the project as a preset.

use velvet_files::preset::Preset;

use super::canvas::Canvas;
use super::shell::Content;
use super::{View, library};

impl<V: View> Content<V> {
    /// Keeps the present settings and takes up the other side's, which at first are the same.
    pub fn switch_sides(&mut self, canvas: &mut Canvas) {
        let heard = self.heard();
        if let Some(kept) = self.window.other_side() {
            let preset = Preset::parse(kept.as_bytes(), self.identity.presets);
            if let Err(cause) = preset.and_then(|preset| self.apply(canvas, preset)) {
                return canvas.complain(format!("The other side's settings: {cause}"));
            }
            // The star then compares with the preset of that name, not with this copy.
            self.applied = None;
        }
        self.window.set_sides(!self.window.is_side_b(), heard);
    }

    pub fn copy_to_other_side(&mut self, canvas: &mut Canvas) {
        let is_b = self.window.is_side_b();
        self.window.set_sides(is_b, self.heard());
        canvas.say(if is_b {
            "Copied B to A"
        } else {
            "Copied A to B"
        });
    }

    fn heard(&self) -> String {
        let name = self.window.preset().unwrap_or(library::DEFAULT.into());
        self.capture(&name).to_json()
    }
}
