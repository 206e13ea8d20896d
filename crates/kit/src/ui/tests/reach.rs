//! The keyboard, the right button, A/B, pages and the corner.

use super::*;

#[test]
fn every_kind_of_control_is_worked_from_the_keyboard() {
    let (mut rig, _) = open();
    rig.press(Key::ArrowUp);
    assert_eq!(moves(&rig), []);

    rig.focus("Mix");
    for (key, shown) in [
        (Key::ArrowUp, "52"),
        (Key::PageDown, "42"),
        (Key::End, "100"),
        (Key::Delete, "50"),
    ] {
        rig.press(key);
        assert!(rig.value("Mix value").starts_with(shown), "{key:?}");
    }
    rig.press(Key::Enter);
    rig.send(Event::Text("20".into()));
    rig.press(Key::Enter);
    rig.press(Key::ArrowLeft);
    rig.rest();
    assert_eq!(moves(&rig).pop(), only("mix", 18.0).pop());
    rig.picture("focus");

    rig.focus("Shape");
    rig.press(Key::ArrowRight);
    assert_eq!(moves(&rig), only("shape", 1.0));
    rig.focus("Hold");
    rig.press(Key::Space);
    assert_eq!(moves(&rig), []);
    rig.press(Key::Enter);
    assert_eq!(moves(&rig), only("hold", 1.0));

    rig.focus("Zoom");
    for key in [Key::Enter, Key::ArrowDown, Key::Enter] {
        rig.press(key);
    }
    assert!(rig.value("Zoom") == "125 %" && !rig.shows("175 %"));
}

#[test]
fn a_right_click_offers_reset_and_typing() {
    let (mut rig, _) = open();
    rig.pick_from_context_menu("Cutoff", "Type");
    rig.send(Event::Text("300".into()));
    rig.press(Key::Enter);
    assert_eq!(moves(&rig), only("cutoff", 300.0));
    rig.pick_from_context_menu("Cutoff value", "Reset to 1.00 kHz");
    assert_eq!(moves(&rig), only("cutoff", 1_000.0));
    for (control, id) in [("Shape: Square", "shape"), ("Hold", "hold")] {
        rig.automate(id, 1.0);
        rig.pick_from_context_menu(control, "Reset");
        assert_eq!(moves(&rig), only(id, 0.0));
    }
}

#[test]
fn a_and_b_keep_their_own_settings_through_a_saved_project() {
    let (mut rig, state) = open();
    rig.automate("mix", 10.0);
    rig.view().curve = [0.5, 1.0];
    rig.click("Compare: B");
    assert!(rig.take_change() && moves(&rig).is_empty());
    rig.automate("mix", 90.0);
    rig.view().curve = [0.0; 2];

    let (mut rig, reopened) = open();
    reopened.deserialize_fields(&state.serialize_fields());
    rig.automate("mix", 90.0);
    rig.automate("hold", 1.0);
    rig.click("Compare: A");
    assert_eq!(
        (moves(&rig), rig.view().curve),
        (only("mix", 10.0), [0.5, 1.0])
    );
    assert_eq!(rig.value("Preset"), "Default *");
    rig.click("Compare: B");
    assert_eq!(moves(&rig), only("mix", 90.0));
    rig.click("B to A");
    rig.click("Compare: A");
    assert!(rig.value("Mix value").starts_with("90"));
}

#[test]
fn a_page_has_its_own_size_and_the_corner_zooms() {
    let (mut rig, state) = open();
    state.window.set_page(7);
    rig.rest();
    assert_eq!(rig.rect("Corner").max, egui::pos2(900.0, 600.0));
    assert!(rig.take_change());

    let corner = rig.rect("Corner").center();
    rig.button(corner, true);
    rig.send(Event::PointerMoved(corner * 1.2));
    rig.rest();
    assert_eq!(rig.value("Zoom"), "120 %");
}

#[test]
fn a_panic_costs_the_window_and_ends_its_gestures() {
    let (mut rig, state) = open();
    state.window.complain("No analysis");
    let knob = rig.rect("Mix").center();
    rig.button(knob, true);
    rig.send(Event::PointerMoved(knob + vec2(22.0, 0.0)));
    assert_eq!(rig.status(), Err("No analysis".into()));
    rig.view().curve[0] = -1.0;
    rig.rest();
    assert!(rig.shows("the curve is upside down"));
    assert_eq!(moves(&rig), only("mix", 60.0));
}
