//! The palette, type and spacing of every editor.

use std::sync::Arc;

use egui::epaint::text::VariationCoords;
use egui::{
    Color32, Context, FontData, FontDefinitions, FontFamily, FontId, FontTweak, Margin, Shadow,
    Stroke, TextStyle, Theme, vec2,
};

/// Behind everything.
pub const BACKDROP: Color32 = Color32::from_rgb(0x14, 0x15, 0x1a);
/// A group of controls.
pub const PANEL: Color32 = Color32::from_rgb(0x1d, 0x1f, 0x26);
/// A display, sunk into the backdrop.
pub const WELL: Color32 = Color32::from_rgb(0x0b, 0x0c, 0x10);
/// A button or a knob's cap.
pub const RAISED: Color32 = Color32::from_rgb(0x2c, 0x2f, 0x39);
/// The same under the pointer.
pub const HOVERED: Color32 = Color32::from_rgb(0x39, 0x3d, 0x4a);
/// Grid lines and outlines.
pub(crate) const LINE: Color32 = Color32::from_rgb(0x23, 0x25, 0x2e);
/// Values, and whatever must be read first.
pub const TEXT: Color32 = Color32::from_rgb(0xec, 0xed, 0xf2);
/// Names, and the trace that the accented one is compared with.
pub const MUTED: Color32 = Color32::from_rgb(0xa3, 0xa8, 0xb7);
/// Headings, axis labels and signal that is not in use.
pub const FAINT: Color32 = Color32::from_rgb(0x77, 0x7d, 0x8e);
/// Errors and overloads, and nothing else.
pub(crate) const ALARM: Color32 = Color32::from_rgb(0xff, 0x74, 0x6c);

/// Endless's accent.
pub const VIOLET: Color32 = Color32::from_rgb(0xab, 0x93, 0xff);
/// One2Many's accent.
pub const AMBER: Color32 = Color32::from_rgb(0xff, 0xb4, 0x54);
/// Velvet Room's accent.
pub const TEAL: Color32 = Color32::from_rgb(0x52, 0xd6, 0xc4);

/// Between panels, and between a panel's edge and its contents.
pub const GAP: f32 = 8.0;
/// Between the window's edge and the panels.
pub const MARGIN: f32 = 12.0;
/// Corners of panels and displays.
pub(crate) const PANEL_RADIUS: f32 = 8.0;
/// Corners of buttons and fields.
pub const CONTROL_RADIUS: f32 = 5.0;
/// The height of buttons, toggles and choices.
pub const CONTROL_HEIGHT: f32 = 24.0;
/// The height of a panel's or display's heading.
pub const HEADING_HEIGHT: f32 = 26.0;
/// The height of a knob with its name and value. It needs a width of 64 or more.
pub const KNOB_HEIGHT: f32 = 82.0;
/// The height of a panel that holds one row of knobs.
pub const KNOB_PANEL_HEIGHT: f32 = HEADING_HEIGHT + KNOB_HEIGHT + GAP;

const REGULAR_WEIGHT: f32 = 450.0;
const STRONG_WEIGHT: f32 = 620.0;
const STRONG: &str = "strong";
const TOOLTIP_DELAY_S: f32 = 0.6;

/// Names, values and sentences.
pub fn body() -> FontId {
    FontId::proportional(12.0)
}

/// Axis labels and legends.
pub fn small() -> FontId {
    FontId::proportional(10.5)
}

/// The heavier weight, for titles.
pub fn strong(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(STRONG.into()))
}

/// Sets up a new window's context. It must run before the first frame.
pub(super) fn install(context: &Context, accent: Color32) {
    context.set_fonts(fonts());
    context.set_theme(Theme::Dark);
    context.options_mut(|options| {
        // These keys belong to the host.
        options.zoom_with_keyboard = false;
        options.quit_shortcuts.clear();
    });
    context.all_styles_mut(|style| {
        style.text_styles.insert(TextStyle::Body, body());
        style.interaction.selectable_labels = false;
        style.interaction.tooltip_delay = TOOLTIP_DELAY_S;
        style.spacing.menu_margin = Margin::same(6);
        style.spacing.tooltip_width = 640.0;
        style.spacing.item_spacing = vec2(GAP, 0.0);

        let visuals = &mut style.visuals;
        visuals.override_text_color = Some(TEXT);
        visuals.panel_fill = BACKDROP;
        visuals.window_fill = RAISED;
        visuals.window_stroke = Stroke::new(1.0, HOVERED);
        visuals.menu_corner_radius = CONTROL_RADIUS.into();
        visuals.extreme_bg_color = WELL;
        visuals.selection.bg_fill = accent.gamma_multiply(0.4);
        visuals.selection.stroke = Stroke::new(1.0, TEXT);
        visuals.text_cursor.stroke = Stroke::new(1.5, accent);
        visuals.text_cursor.blink = false;
        visuals.popup_shadow = Shadow {
            offset: [0, 4],
            blur: 16,
            spread: 0,
            color: Color32::from_black_alpha(120),
        };
    });
}

/// Inter in two weights, with egui's own fonts behind it for rarer characters.
fn fonts() -> FontDefinitions {
    let mut fonts = FontDefinitions::default();
    let fallbacks = fonts.families[&FontFamily::Proportional].clone();
    for (name, family, weight) in [
        ("regular", FontFamily::Proportional, REGULAR_WEIGHT),
        (STRONG, FontFamily::Name(STRONG.into()), STRONG_WEIGHT),
    ] {
        let data = FontData::from_static(ttf_inter::REGULAR).tweak(FontTweak {
            coords: VariationCoords::new([(b"wght", weight)]),
            ..FontTweak::default()
        });
        fonts.font_data.insert(name.into(), Arc::new(data));
        let names = [name.to_owned()].into_iter().chain(fallbacks.clone());
        fonts.families.insert(family, names.collect());
    }
    fonts
}
