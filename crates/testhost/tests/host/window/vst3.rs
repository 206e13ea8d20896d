//! The editors in real windows, as VST3.

use velvet_testhost::host::{Call, Vst3};

use super::controls::{bypass, open_hosts_menu};
use super::life::assert_openings_leave_nothing;
use super::*;

fn load(product: Product) -> Result<Vst3> {
    Vst3::bundled(&desktop::bundles().unwrap(), product)
}

// `take_calls` fails at a call from another thread.
window_test!(fn gestures_and_menus_reach_the_host_on_its_own_thread([ROOM]) |desktop, _, product| {
    let mut plugin = load(product)?;
    let id = plugin.id_of("Bypass");
    let (mut editor, mut calls) = (desktop.open(&mut plugin)?, Vec::new());
    editor.click(bypass(&editor)?)?;
    open_hosts_menu(&mut editor)?;
    editor.wait_for("the menu", |editor| {
        calls.extend(editor.plugin.take_calls());
        calls.contains(&Call::Menu(id))
    })?;
    assert_eq!(calls[..3], [Edit::Begin(id), Edit::Change(id), Edit::End(id)].map(Call::Edit));

    // A gesture that is open when the window closes still ends.
    editor.click([100, HEADER_Y])?;
    editor.act(&["key shift+Tab"])?;
    editor.wait_for("a knob to turn", |editor| {
        editor.act(&["key shift+Tab", "key Down"]).unwrap();
        calls.extend(editor.plugin.take_calls());
        calls.iter().any(|call| matches!(call, Call::Edit(Edit::Begin(other)) if *other != id))
    })?;
    drop(editor);
    calls.extend(plugin.take_calls());
    calls.retain(|call| matches!(call, Call::Edit(_)));
    assert!(matches!(calls.last(), Some(Call::Edit(Edit::End(_)))), "{calls:?}");
    Ok(())
});

window_test!(fn the_first_size_is_right_on_a_scaled_screen([ROOM]) |desktop, _, product| {
    let doubled = load(product)?.first_size()?.map(|side| 2 * side);
    let (mut told, mut untold) = (load(product)?, load(product)?);
    told.screen_scale = Some(2.0);
    for plugin in [&mut told, &mut untold] {
        assert_eq!(plugin.first_size()?, doubled);
        desktop.open(plugin)?.wait_for("that size", |editor| editor.size().is_ok_and(|now| now.map(u32::from) == doubled))?;
        desktop.set_dpi(192)?;
    }
    Ok(())
});

window_test!(fn window_and_zoom_follow_each_other([ROOM]) |desktop, _, product| {
    follow_resizing(&mut desktop.open(&mut load(product)?)?)
});

window_test!(fn openings_leave_no_descriptor_or_handler_behind([ENDLESS]) |desktop, _, product| {
    let mut plugin = load(product)?;
    assert_openings_leave_nothing(product, || desktop.open(&mut plugin).map(drop))?;
    assert_eq!(plugin.view_handlers(), 0);
    Ok(())
});
