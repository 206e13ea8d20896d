//! What only Windows can get wrong: its library loader, and the editors in its windows.

use anyhow::Result;
use velvet_testhost::desktop::Guest;
use velvet_testhost::host::{Call, Edit, Plugin, Vst3};
use velvet_testhost::suite::{ENDLESS, ONE2MANY, PROBE, PRODUCTS};
use velvet_testhost::win32::{self, Editor};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{
    VK_2, VK_A, VK_RETURN, VK_S, VK_SPACE, VK_TAB, VK_UP,
};

use crate::isolation::alone;
use crate::window::{HEADER_Y, KNOB_X, KNOBS_UP, VALUES_UP};

#[test]
fn the_library_stays_in_memory_once_it_has_been_used() {
    alone(PROBE, || {
        assert!(!win32::is_loaded("probe.clap"));
        drop((Plugin::checked(PROBE), Vst3::checked(PROBE)));
        assert_eq!(
            ["probe.clap", "probe.vst3"].map(win32::is_loaded),
            [true; 2]
        );
    });
}

fn turn_a_knob<P: Guest>(plugin: &mut P, is_told: impl Fn(&mut P) -> bool) -> Result<()> {
    let mut editor = Editor::open(plugin)?;
    let (x, y) = (KNOB_X.into(), editor.size[1] - u32::from(KNOBS_UP));
    editor.drag([x, y], [x, y - 30]);
    editor.wait_for("the gesture", |editor| is_told(editor.plugin))
}

#[test]
#[ignore = "needs OpenGL"]
fn every_editor_opens_and_turns_a_knob() -> Result<()> {
    for product in PRODUCTS {
        turn_a_knob(&mut Plugin::checked(product), |clap| {
            (clap.take_edits().iter()).any(|edit| matches!(edit, Edit::Change(_)))
        })?;
        turn_a_knob(&mut Vst3::checked(product), |vst3| {
            (vst3.take_calls().iter()).any(|call| matches!(call, Call::Edit(Edit::Change(_))))
        })?;
    }
    Ok(())
}

#[test]
#[ignore = "needs OpenGL"]
fn keys_reach_the_host_unless_a_field_is_open() -> Result<()> {
    let mut plugin = Plugin::checked(ENDLESS);
    let mut editor = Editor::open(&mut plugin)?;
    editor.click([KNOB_X.into(), editor.size[1] - u32::from(VALUES_UP)]);
    editor.press(&[VK_2, VK_SPACE, VK_S, VK_RETURN]);
    editor.wait_for("the typed value", |editor| {
        editor.plugin.text("Length") == "2.00 s"
    })?;
    assert_eq!(editor.take_host_keys(), [0; 0]);
    editor.press(&[VK_SPACE, VK_A]);
    assert_eq!(editor.take_host_keys(), [VK_SPACE, VK_A]);
    Ok(())
}

#[test]
#[ignore = "needs OpenGL"]
fn the_hosts_menu_may_run_a_message_loop() {
    alone(ONE2MANY, || {
        let mut plugin = Vst3::checked(ONE2MANY);
        let bypass = plugin.id_of("Bypass");
        let mut editor = Editor::open(&mut plugin).unwrap();
        // The last line of Bypass's menu.
        editor.right_click([editor.size[0] - 130, HEADER_Y.into()]);
        editor.press(&[VK_UP, VK_RETURN]);
        let is_asked =
            |editor: &mut Editor<Vst3>| editor.plugin.take_calls().contains(&Call::Menu(bypass));
        editor.wait_for("the host's menu", is_asked).unwrap();
    });
}

#[test]
#[ignore = "needs OpenGL"]
fn openings_leave_no_window_behind() {
    alone(ONE2MANY, || {
        let mut plugin = Plugin::checked(ONE2MANY);
        let counts = [(); 4].map(|()| {
            drop(Editor::open(&mut plugin).unwrap());
            win32::own_windows().len()
        });
        assert_eq!(counts, [counts[0]; 4]);
    });
}

#[test]
#[ignore = "needs OpenGL"]
fn a_plugin_can_be_removed_while_its_file_dialog_is_open() {
    const TITLE: &str = "One2Many: Open a preset";
    alone(ONE2MANY, || {
        let mut plugin = Vst3::checked(ONE2MANY);
        let mut editor = Editor::open(&mut plugin).unwrap();
        // The last line of the presets' menu.
        editor.click([100, HEADER_Y.into()]);
        editor.press(&[VK_TAB, VK_TAB, VK_RETURN, VK_UP, VK_RETURN]);
        let is_open = || win32::own_windows().iter().any(|(_, title)| title == TITLE);
        editor.wait_for("the dialog", |_| is_open()).unwrap();
        drop(editor);
        drop(plugin);
        win32::wait_for("the dialog to close", || !win32::cancel_dialogs(TITLE)).unwrap();
        // Its thread now returns to the plugin's code.
        std::thread::sleep(std::time::Duration::from_secs(2));
    });
}
