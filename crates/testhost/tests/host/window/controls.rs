//! The right button, the keyboard and dialogs.

use super::*;

pub fn bypass(editor: &Editor<impl Guest>) -> Result<[u16; 2]> {
    Ok([editor.size()?[0] - 130, HEADER_Y])
}

/// Picks the last line of Bypass's context menu.
pub fn open_hosts_menu(editor: &mut Editor<impl Guest>) -> Result<()> {
    let [x, y] = bypass(editor)?;
    editor.act(&[&format!("mousemove {x} {y}"), "click 3"])?;
    editor.wait_for("the menu", |editor| {
        editor.picture().is_ok_and(|now| {
            [x - 9, x + 9]
                .iter()
                .any(|x| now.colour_at([*x, y + 18])[0] > 40)
        })
    })?;
    editor.act(&["key Up", "key Return"])
}

window_test!(fn a_right_click_leads_to_the_hosts_own_menu([ROOM]) |desktop, plugin, _| {
    let (id, mut editor) = (plugin.parameter("Bypass").id, desktop.open(plugin)?);
    open_hosts_menu(&mut editor)?;
    editor.wait_for("the host's menu", |editor| editor.plugin.requests().take_menu() == Some(id))
});

/// Gives the editor the keyboard, and tabs to a control of the header, counted from 1.
fn tab_to(editor: &mut Editor, control: usize) -> Result<()> {
    editor.click([100, HEADER_Y])?;
    (0..control).try_for_each(|_| {
        let before = editor.picture()?;
        editor.act(&["key Tab"])?;
        editor.wait_for("the focus to move", |editor| {
            editor.picture().is_ok_and(|now| now != before)
        })
    })
}

window_test!(fn keys_work_the_controls_and_spare_the_space_bar([ONE2MANY]) |desktop, plugin, _| {
    const BYPASS: usize = 7;
    let mut editor = desktop.open(plugin)?;
    tab_to(&mut editor, BYPASS + 1)?;
    editor.act(&["key shift+Tab"])?;
    editor.wait(Duration::from_secs(1))?;
    editor.act(&["key Return"])?;
    editor.wait_for("Bypass", |editor| editor.plugin.normalized("Bypass") == 1.0)?;
    assert_eq!(editor.take_host_keys(), 1, "Shift alone");
    editor.act(&["key space"])?;
    editor.wait_for("the space bar", |editor| editor.take_host_keys() == 1)?;
    assert_eq!(editor.plugin.normalized("Bypass"), 1.0);
    Ok(())
});

window_test!(fn a_file_dialog_has_a_title_and_a_parent([ONE2MANY]) |desktop, plugin, _| {
    const PRESETS: usize = 2;
    let mut editor = desktop.open(plugin)?;
    tab_to(&mut editor, PRESETS)?;
    editor.act(&["key Return"])?;
    editor.wait(Duration::from_secs(1))?;
    editor.act(&["key Up", "key Return"])?;
    let (title, parent) = ("One2Many: Open a preset", format!("{:#x}\n", editor.frame));
    editor.wait_for("the dialog", |_| {
        let asked = workspace::output_of(Command::new("xprop").args(["-name", title, "WM_TRANSIENT_FOR"]));
        asked.is_ok_and(|answer| answer.ends_with(&parent))
    })
});
