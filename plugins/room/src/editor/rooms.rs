//! The panel that chooses the room, how its channels are read, and what plays it.

use std::path::{Path, PathBuf};

use egui::{Align2, Rect, Vec2};
use velvet_dsp::audio::Frames;
use velvet_dsp::room::parameters::ENGINE;
use velvet_dsp::room::{Design, Layout, Model, Response};
use velvet_files::{Length, responses};
use velvet_kit::ui::theme::{self, CONTROL_HEIGHT, GAP, HEADING_HEIGHT};
use velvet_kit::ui::{
    Canvas, Done, Job, Outcome, Progress, REST, columns, file_name, heading_of, rows,
};

use super::BUTTON_WIDTH;
use crate::params::RoomParams;
use crate::recent::RecentFile;
use crate::source::{File, Source};
use crate::store::RoomStore;

const LINE_HEIGHT: f32 = 15.0;
pub const HEIGHT: f32 = HEADING_HEIGHT + 2.0 * CONTROL_HEIGHT + 2.0 * LINE_HEIGHT + 3.0 * GAP;
const LAYOUT_WIDTH: f32 = 124.0;

/// The share of loading a room that is spent reading its file.
const READING_SHARE: f32 = 0.1;

pub fn show(canvas: &mut Canvas, rect: Rect, params: &RoomParams, model: Option<&Model>) {
    let (store, source) = (&params.room, params.room.source());
    let [choice, reading, notes] = rows(
        canvas.panel(rect, "Room"),
        [CONTROL_HEIGHT, CONTROL_HEIGHT, REST],
    );
    let [previous, name, next, load] =
        columns(choice, [CONTROL_HEIGHT, REST, CONTROL_HEIGHT, BUTTON_WIDTH]);
    room_menu(canvas, name, store, &source);
    let can_step = source.file().is_none() || source.path().is_some();
    for (rect, name, towards) in [
        (previous, "Previous room", Vec2::LEFT),
        (next, "Next room", Vec2::RIGHT),
    ] {
        let rect = rect.translate(-towards * GAP / 2.0);
        if canvas.used(can_step).arrow(rect, name, towards) {
            step(canvas, store, &source, towards == Vec2::LEFT);
        }
    }
    if canvas.button(
        load,
        "Load…",
        "Choose an impulse response, or a left and a right one.",
    ) {
        canvas.choose_audio("Load an impulse response", false);
    }

    let [layout, engine] = columns(reading, [LAYOUT_WIDTH, REST]);
    layout_menu(canvas, layout, store, source.file());
    canvas.control(engine, &params.knobs[ENGINE]);

    let length = source.file().map(|file| {
        let audio = file.response.audio();
        format!(
            "{:.2} s, {} kHz",
            audio.duration_s(),
            audio.sample_rate_hz() as f32 / 1e3
        )
    });
    let length = length.unwrap_or("Drop an impulse response here to use your own".into());
    canvas.text(
        heading_of(rect),
        Align2::RIGHT_CENTER,
        &length,
        theme::small(),
        theme::FAINT,
    );
    if let Some(model) = model {
        let detail = match (
            model.is_exact(),
            model.plays_direct_sound(),
            source.file().and_then(|f| f.response.warning()),
        ) {
            (.., Some(_)) => "This may be music or a note, not an impulse response.",
            (true, true, _) => "Its direct sound is played too: try Mix at 100 %.",
            _ => "Its direct sound is left to the dry signal.",
        };
        let colour = if model.mismatch().is_some() {
            canvas.accent
        } else {
            theme::MUTED
        };
        let (upper, lower) = notes.split_top_bottom_at_fraction(0.5);
        canvas.text(
            upper,
            Align2::LEFT_CENTER,
            &model.summary(),
            theme::small(),
            colour,
        );
        canvas.text(
            lower,
            Align2::LEFT_CENTER,
            detail,
            theme::small(),
            theme::FAINT,
        );
    }
}

fn room_menu(canvas: &mut Canvas, rect: Rect, store: &RoomStore, source: &Source) {
    let (mut chosen, mut on_disk) = (None, None);
    let tip = "Factory rooms, and the files that you have played lately.";
    canvas.menu(rect, "Room", source.name(), tip, |menu| {
        menu.heading("Factory");
        for design in Design::FACTORY {
            if menu.item(design.name, *source == Source::Factory(design)) {
                chosen = Some(Source::Factory(design));
            }
        }
        for (index, file) in store.recent.files().into_iter().enumerate() {
            if index == 0 {
                menu.heading("Recent files");
            }
            match (menu.item(&file.name(), file.is(source)), file) {
                (true, RecentFile::Kept(kept)) => chosen = Some(Source::clone(&kept)),
                (true, RecentFile::OnDisk(path)) => on_disk = Some(path),
                (false, _) => {}
            }
        }
    });
    if let Some(source) = chosen {
        choose(canvas, store, source);
    }
    if let Some(path) = on_disk {
        canvas.start(load(store, vec![path]));
    }
}

fn layout_menu(canvas: &mut Canvas, rect: Rect, store: &RoomStore, file: Option<&File>) {
    let name = |layout| match layout {
        Layout::Mono => "Mono",
        Layout::Stereo => "Stereo",
        Layout::TrueStereo => "True stereo",
        Layout::FirstOfMany => "B-format (W)",
    };
    let present = file.map_or(Layout::Stereo, |file| file.response.layout());
    let count = file.map_or(0, |file| file.response.recording().channel_count());
    let tip = "How the file's channels are read. True stereo is LL, LR, RL and RR; Stereo takes the first two.";
    let mut chosen = None;
    canvas
        .used(count > 1)
        .menu(rect, "Layout", name(present), tip, |menu| {
            let can_be = |layout: &Layout| layout.least_channels() <= count || *layout == present;
            for layout in Layout::ALL.into_iter().filter(can_be) {
                if menu.item(name(layout), layout == present) && layout != present {
                    chosen = file.zip(Some(layout));
                }
            }
        });
    if let Some((file, layout)) = chosen {
        match file.response.with_layout(layout) {
            Some(response) => choose(
                canvas,
                store,
                Source::File(File {
                    response,
                    ..file.clone()
                }),
            ),
            None => canvas.complain("Those channels are silent"),
        }
    }
}

fn choose(canvas: &mut Canvas, store: &RoomStore, source: Source) {
    store.choose(source);
    canvas.mark_changed();
}

/// Goes to the next factory room, or the next file in the folder that can be played.
fn step(canvas: &mut Canvas, store: &RoomStore, source: &Source, is_backwards: bool) {
    if let Source::Factory(design) = source {
        let (all, count) = (Design::FACTORY, Design::FACTORY.len());
        let place = all.iter().position(|other| other == design).unwrap_or(0);
        let stride = if is_backwards { count - 1 } else { 1 };
        return choose(
            canvas,
            store,
            Source::Factory(all[(place + stride) % count]),
        );
    }
    let store = store.clone();
    canvas.start(Job::new("Loading the next room", move |progress| {
        // Asked only now, so that quick clicks each go one further.
        let source = store.source();
        let path = source
            .path()
            .ok_or("This room came with the project, and has no folder")?;
        let files = responses::following(path, is_backwards);
        let files = files
            .map_err(|error| format!("Cannot read the folder of {}: {error}", source.name()))?;
        let mut playable = files.iter().filter(|_| progress.report(0.0));
        let read = playable.find_map(|path| read(path, progress).ok());
        play(
            &store,
            read.ok_or("There is no other room in that folder")?,
            progress,
        )
    }));
}

/// Makes the first of `paths` the room.
pub fn load(store: &RoomStore, paths: Vec<PathBuf>) -> Job {
    let store = store.clone();
    Job::new(
        format!("Loading {}", file_name(&paths[0])),
        move |progress| {
            let (file, mut message) = read(&paths[0], progress)?;
            let is_pair = responses::pair(&paths[0])
                .is_some_and(|pair| paths.iter().all(|path| pair.contains(path)));
            if paths.len() > 1 && !is_pair {
                message += &format!(", the first of {} files", paths.len());
            }
            play(&store, (file, message), progress)
        },
    )
}

/// A file, with its other side if it has one, and what to say once it plays.
fn read(path: &Path, progress: &Progress) -> Result<(File, String), String> {
    let read = |path: &Path| {
        progress.read(
            path,
            Length::First(Response::LONGEST_S),
            0.0..=READING_SHARE,
        )
    };
    let (loaded, mut name) = (read(path)?, file_name(path));
    let mut response = Response::new(&loaded.audio).map_err(|error| format!("{name}: {error}"))?;
    if let Some([left, right]) = responses::pair(path)
        && let Some(both) = responses::join(&read(&left)?.audio, &read(&right)?.audio)
    {
        (name, response) = (
            format!("{} + {}", file_name(&left), file_name(&right)),
            both,
        );
    }
    let flaws = [
        loaded.warning.map(|flaw| flaw.to_string()),
        response.warning().map(|doubt| doubt.to_string()),
    ];
    let message = (flaws.iter().flatten()).fold(format!("Loaded {name}"), |message, flaw| {
        format!("{message} ({flaw})")
    });
    let path = Some(path.to_owned());
    Ok((
        File {
            name,
            path,
            response,
        },
        message,
    ))
}

fn play(store: &RoomStore, (file, message): (File, String), progress: &Progress) -> Outcome {
    let go_on = &mut |share| progress.report(egui::lerp(READING_SHARE..=1.0, share));
    (store.change(Source::File(file), go_on)).ok_or("Another room was chosen meanwhile")?;
    Ok(Done::changed(message))
}
