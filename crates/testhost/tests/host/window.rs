//! The editors in real windows, opened from their bundles while audio runs.

use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use anyhow::Result;
use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::level::rms;
use velvet_dsp::random::Random;
use velvet_files::{Depth, write_wav};
use velvet_testhost::desktop::{self, Desktop, Editor, Guest};
use velvet_testhost::host::{DEFAULT_RATE_HZ, Edit, Plugin, Rendered, Score, state_to_json};
use velvet_testhost::suite::{ENDLESS, ENDLESS_FX, ONE2MANY, PRODUCTS, Product, ROOM};
use velvet_testhost::{bundle, signal, workspace};

/// Places in every editor at 100 %: the header's middle, the first of the lowest knobs, and from the
/// bottom edge, the middle of those knobs and of their values.
pub const HEADER_Y: u16 = 23;
pub const KNOB_X: u16 = 56;
pub const KNOBS_UP: u16 = 80;
pub const VALUES_UP: u16 = 47;
/// Endless's Freeze button.
const FREEZE: [u16; 2] = [90, 130];
/// Longer than any test.
const SCORE_S: usize = 150;

/// Makes a test that runs its body in a child process on a new screen, for each of the products.
macro_rules! window_test {
    (fn $name:ident($products:expr) $body:expr) => {
        #[test]
        #[ignore = "needs Xvfb"]
        fn $name() -> anyhow::Result<()> {
            on_a_screen(&$products, $body)
        }
    };
}

mod controls;
mod life;
mod vst3;

fn on_a_screen(
    products: &[Product],
    body: fn(&Desktop, &mut Plugin, Product) -> Result<()>,
) -> Result<()> {
    if let Some(bundles) = desktop::bundles() {
        for &product in products {
            eprintln!("{}", product.name);
            body(
                &Desktop::connect()?,
                Plugin::bundled(&bundles, product)?.set_offline(false),
                product,
            )?;
        }
        return Ok(());
    }
    let folders: Result<Vec<_>> = products
        .iter()
        .map(|product| bundle::checked(product.library))
        .collect();
    let mut child = Command::new(env::current_exe()?);
    child.args([
        "--ignored",
        "--nocapture",
        "--exact",
        std::thread::current().name().unwrap(),
    ]);
    // With these, glibc gives freed memory back, so that the resident size shows what is in use.
    child.envs([
        ("MALLOC_ARENA_MAX", "1"),
        ("MALLOC_MMAP_THRESHOLD_", "65536"),
    ]);
    // Software rendering then has threads of its own, whose time shows whether anything is drawn.
    child.env("LP_NUM_THREADS", "2");
    let report = desktop::run_on_new_screen(&mut child, &folders?[0])?;
    assert!(report.contains("1 passed"), "{report}");
    print!("{report}");
    Ok(())
}

/// Works the editor while drum-like hits play through the plugin in real time.
fn while_playing(
    desktop: &Desktop,
    plugin: &mut Plugin,
    work: impl Fn(&mut Editor) -> Result<()>,
) -> Result<Rendered> {
    let input = signal::hits(4, DEFAULT_RATE_HZ, 0.25).repeat(SCORE_S);
    let score = Score::seconds(SCORE_S as f64).input(&[input]).paced();
    let mut outcome = Ok(());
    let rendered = plugin.render_while(&score, |plugin| {
        outcome = desktop
            .open(plugin)
            .and_then(|mut editor| work(&mut editor));
        false
    });
    outcome.map(|()| rendered)
}

fn values(plugin: &mut Plugin) -> Vec<f64> {
    let names: Vec<_> = plugin
        .parameters()
        .iter()
        .map(|parameter| parameter.name.clone())
        .collect();
    names.iter().map(|name| plugin.normalized(name)).collect()
}

/// Clicks, and waits until the pixel at `sign` shows that something has opened there.
fn open_by_click(
    editor: &mut Editor,
    place: [u16; 2],
    sign: [u16; 2],
    is_open: fn([u8; 3]) -> bool,
) -> Result<()> {
    editor.click(place)?;
    editor.wait_for("the click to open something", |editor| {
        editor
            .picture()
            .is_ok_and(|picture| is_open(picture.colour_at(sign)))
    })
}

/// A decaying noise, which passes for a drum take, an impulse response and a texture.
fn burst(seed: u64) -> Audio {
    let noise = Random::new(seed).noise(DEFAULT_RATE_HZ as usize / 2);
    let fade = |(frame, sample): (usize, &f32)| 0.2 * sample * (-(frame as f32) / 2_500.0).exp();
    Audio::mono(
        noise.iter().enumerate().map(fade).collect(),
        DEFAULT_RATE_HZ,
    )
}

window_test!(fn a_drag_on_a_knob_is_one_gesture(PRODUCTS) |desktop, plugin, _| {
    let rendered = while_playing(desktop, plugin, |editor| {
        editor.act(&[&format!("mousemove {KNOB_X} {}", editor.size()?[1] - KNOBS_UP), "mousedown 1"])?;
        for _ in 0..3 {
            let before = values(editor.plugin);
            editor.wait_for("the knob to turn", |editor| {
                editor.act(&["mousemove_relative -- 0 -3"]).is_ok() && values(editor.plugin) != before
            })?;
        }
        editor.act(&["mouseup 1"])?;
        editor.wait(Duration::from_secs(2))
    })?;
    assert!(rendered.into_audio().channel(0).len() > DEFAULT_RATE_HZ as usize);
    let edits = plugin.take_edits();
    let [Edit::Begin(id), moves @ .., Edit::End(_)] = &edits[..] else { panic!("{edits:?}") };
    assert!(moves.len() >= 3 && moves.iter().all(|edit| *edit == Edit::Change(*id)), "{edits:?}");
    Ok(())
});

window_test!(fn keys_reach_the_host_unless_a_field_is_open([ENDLESS]) |desktop, plugin, _| {
    let mut editor = desktop.open(plugin)?;
    let y = editor.size()?[1] - VALUES_UP;
    // An open field has an outline in the accent colour.
    open_by_click(&mut editor, [KNOB_X, y], [KNOB_X, y - 10], |[_, _, blue]| blue > 128)?;
    editor.act(&["key 2 space s Return"])?;
    editor.wait_for("the typed value", |editor| editor.plugin.text("Length") == "2.00 s")?;
    // The frame that sent the value has yet to end.
    editor.wait_for("the field to close", |editor| editor.picture().is_ok_and(|now| now.colour_at([KNOB_X, y - 10])[2] < 128))?;
    assert_eq!(editor.take_host_keys(), 0);
    editor.act(&["key space"])?;
    editor.wait_for("the space bar", |editor| editor.take_host_keys() == 1)
});

window_test!(fn dropped_files_reach_the_editor([ENDLESS, ONE2MANY, ROOM]) |desktop, plugin, product| {
    let folder = TempDir::new()?;
    let takes = ["één 1.wav", "2.wav", "3.wav"].map(|name| folder.path().join(name));
    for (seed, path) in takes.iter().enumerate() {
        write_wav(path, &burst(seed as u64), Depth::default())?;
    }
    let count = if product == ONE2MANY { takes.len() } else { 1 };
    let factory = workspace::root().join("assets/presets").join(product.id.trim_start_matches("velvet."));
    let first = factory.join(&workspace::files_under(&factory)?[0]);
    let mut quiet: serde_json::Value = serde_json::from_slice(&fs::read(first)?)?;
    quiet["values"]["gain"] = (-9).into();
    let preset = folder.path().join("quiet.json");
    fs::write(&preset, quiet.to_string())?;

    while_playing(desktop, plugin, |editor| {
        let stored = |editor: &mut Editor| {
            let mut fields = state_to_json(&editor.plugin.save_state())["fields"].take();
            fields["window"].take();
            fields
        };
        editor.drop_files(std::slice::from_ref(&preset))?;
        editor.wait_for("the preset", |editor| editor.plugin.text("Gain") == "-9.0 dB")?;
        let before = stored(editor);
        editor.drop_files(&takes[..count])?;
        editor.wait_for("the sound to be stored", |editor| stored(editor) != before)
    })
    .map(drop)
});

window_test!(fn a_file_that_is_dropped_on_a_slot_goes_there([ENDLESS]) |desktop, plugin, _| {
    const FIFTH_SLOT: [i16; 2] = [443, 66];
    let folder = TempDir::new()?;
    let path = folder.path().join("chorus.wav");
    write_wav(&path, &burst(0), Depth::default())?;
    while_playing(desktop, plugin, |editor| {
        editor.drop_files_at(FIFTH_SLOT, std::slice::from_ref(&path))?;
        editor.wait_for("the fifth slot to be filled", |editor| {
            let state = state_to_json(&editor.plugin.save_state());
            state["fields"]["captures"].as_str().is_some_and(|saved| saved.contains(r#""slot":5"#))
        })
    })
    .map(drop)
});

window_test!(fn a_click_on_freeze_sustains_the_input([ENDLESS, ENDLESS_FX]) |desktop, plugin, _| {
    while_playing(desktop, plugin, |editor| {
        editor.wait(Duration::from_secs(1))?;
        editor.click(FREEZE)?;
        editor.wait_for("Freeze", |editor| editor.plugin.normalized("Freeze") == 1.0)
    })?;
    let after_the_input = plugin.render(&Score::seconds(2.0));
    assert!(rms(&after_the_input.channel(0)[DEFAULT_RATE_HZ as usize..]) > 1e-3);
    Ok(())
});

window_test!(fn zoom_resizes_the_window_and_comes_back_with_the_project([ENDLESS_FX]) |desktop, plugin, product| {
    // The middle of the fifth line of the menu under the header's last button.
    const LINE_OF_150_PERCENT: u16 = HEADER_Y + 12 + 4 + 7 + 4 * 24 + 12;
    let mut editor = desktop.open(plugin)?;
    let size = editor.size()?;
    let line = [size[0] - 60, LINE_OF_150_PERCENT];
    // The menu is lighter than what it covers.
    open_by_click(&mut editor, [line[0], HEADER_Y], [size[0] - 72, line[1]], |[red, ..]| red > 40)?;
    editor.click(line)?;
    let zoomed = size.map(|side| side * 3 / 2);
    editor.wait_for("the larger window", |editor| editor.size().is_ok_and(|now| now == zoomed))?;
    drop(editor);

    let mut reopened = Plugin::bundled(&desktop::bundles().unwrap(), product)?;
    reopened.load_state(&plugin.save_state())?;
    assert_eq!(desktop.open(&mut reopened)?.size()?, zoomed);
    Ok(())
});

window_test!(fn a_dense_screen_gets_twice_the_pixels([ENDLESS]) |desktop, plugin, _| {
    let doubled = desktop.open(plugin)?.size()?.map(|side| 2 * side);
    desktop.set_dpi(192)?;
    assert_eq!(plugin.first_size()?, doubled.map(u32::from));
    assert_eq!(desktop.open(plugin)?.size()?, doubled);
    Ok(())
});

/// Drags the host's window, and then the editor's own corner.
fn follow_resizing(editor: &mut Editor<impl Guest>) -> Result<()> {
    let size = editor.size()?;
    let at = |percent: u32| size.map(|side| (u32::from(side) * percent + 50) / 100);
    let reach = |editor: &mut Editor<_>, percent| {
        // The Zoom button is at the right end of the header, and lighter than the backdrop.
        let place = [u32::from(size[0]) - 18, 14].map(|along| (along * percent / 100) as u16);
        editor.wait_for(&format!("{percent} %"), |editor| {
            editor
                .size()
                .is_ok_and(|now| now.map(u32::from) == at(percent))
                && editor
                    .picture()
                    .is_ok_and(|now| now.colour_at(place)[0] > 40)
        })
    };
    for (offered, percent) in [([at(130)[0], 1_500], 130), ([10, 10], 75), (at(100), 100)] {
        editor.resize(offered)?;
        reach(editor, percent)?;
    }
    let [from, to] = [10, 12].map(|tenths| size.map(|side| (side - 6) * tenths / 10));
    let [from, to] = [from, to].map(|[x, y]| format!("mousemove {x} {y}"));
    // On a busy machine the press and the move can fall in one frame, and miss the corner.
    editor.wait_for("the drag", |editor| {
        let drag = editor.act(&[&from, "mousedown 1", "sleep 1", &to, "sleep 1", "mouseup 1"]);
        drag.is_ok() && editor.size().ok() != Some(size)
    })?;
    reach(editor, 120)
}

window_test!(fn window_and_zoom_follow_each_other([ROOM]) |desktop, plugin, _| {
    follow_resizing(&mut desktop.open(plugin)?)
});
