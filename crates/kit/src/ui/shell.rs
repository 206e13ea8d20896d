//! A whole editor around a plugin's view, with no tie to a real window.

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Context, Id, LayerId, Order, Rect, Stroke, StrokeKind, Ui, UiBuilder, vec2};
use nice_plug::prelude::{ParamPtr, Params};
use velvet_files::preset::Preset;

use super::canvas::Canvas;
use super::dialogs::{Answer, Question};
use super::gestures::{Gestures, Until};
use super::header::{Header, Request};
use super::jobs::{Done, Jobs};
use super::library::{self, Library};
use super::parameter::Parameter;
use super::status::Status;
use super::theme::{self, MARGIN};
use super::{Identity, View, Window, keys, presets};
use crate::worker::catch_panic;

const HEADER_HEIGHT: f32 = 46.0;
const STATUS_HEIGHT: f32 = 30.0;

/// All of an editor that outlives its window.
pub(super) struct Shell<V> {
    pub content: Content<V>,
    pub status: Status,
    pub jobs: Jobs,
    /// Why this window stopped drawing the editor. The next one tries again.
    panic: Option<String>,
}

/// The part of a [`Shell`] that acts through a [`Canvas`].
pub(super) struct Content<V> {
    pub view: V,
    pub identity: Identity,
    pub params: Arc<dyn Params>,
    pub window: Window,
    pub library: Library,
    /// The last preset applied, which need not be in the library.
    pub applied: Option<Preset>,
    /// A user's preset that saving once more will replace.
    doomed: Option<String>,
}

impl<V: View> Shell<V> {
    pub fn new(view: V) -> Self {
        let (identity, (params, window)) = (view.identity(), view.state());
        let library = Library::new(identity.presets);
        window.set_page_sizes(view.page_sizes());
        let mut jobs = Jobs::default();
        jobs.dialogs.owner = identity.name;
        Self {
            content: Content {
                view,
                identity,
                params,
                window,
                library,
                applied: None,
                doomed: None,
            },
            status: Status::Quiet,
            jobs,
            panic: None,
        }
    }

    /// Gets ready for a new window.
    pub fn open(&mut self, context: &Context) {
        theme::install(context, self.content.identity.accent);
        self.panic = None;
        self.content.library.scan();
        self.content.window.set_open(true);
    }

    pub fn show(&mut self, ui: &mut Ui, gestures: &mut Gestures) {
        if let Some(cause) = &self.panic {
            ui.painter()
                .rect_filled(ui.ctx().content_rect(), 0.0, theme::BACKDROP);
            let advice =
                "The sound and the project are not affected. Close this window and open it again.";
            ui.add_space(HEADER_HEIGHT);
            ui.vertical_centered(|ui| {
                ui.label(format!("The editor has failed: {cause}\n\n{advice}"))
            });
        } else if let Err(cause) = catch_panic(|| self.draw(ui, gestures)) {
            gestures.end_all();
            self.panic = Some(cause);
            ui.ctx().request_repaint();
        }
    }

    fn draw(&mut self, ui: &mut Ui, gestures: &mut Gestures) {
        let (context, content) = (ui.ctx().clone(), &mut self.content);
        let whole = Rect::from_min_size(egui::Pos2::ZERO, content.window.size());
        let mut ui = ui.new_child(UiBuilder::new().max_rect(whole));
        ui.set_clip_rect(context.content_rect());
        ui.painter()
            .rect_filled(context.content_rect(), 0.0, theme::BACKDROP);

        let inside = whole.shrink2(vec2(MARGIN, 0.0));
        let (header, rest) = inside.split_top_bottom_at_y(HEADER_HEIGHT);
        let (middle, foot) = rest.split_top_bottom_at_y(rest.bottom() - STATUS_HEIGHT);
        if let Some(complaint) = content.window.take_complaint() {
            self.status = Status::Error(complaint);
        }
        gestures.begin_frame(&context);
        keys::begin_frame(&context);
        let canvas = &mut Canvas {
            ui: &mut ui,
            accent: content.identity.accent,
            gestures,
            status: &mut self.status,
            jobs: &mut self.jobs,
            dimmed: false,
        };
        content.header(canvas, header);
        content.view.show(canvas, middle);
        content.take_drops(canvas, middle);
        content.tend_jobs(canvas);
        let foot = canvas.app_menu(foot);
        canvas.status_line(foot);
        canvas.corner(whole, &content.window);
        keys::end_frame(&context);
        gestures.end_frame(&context);

        if context.zoom_factor() != content.window.zoom() {
            context.set_zoom_factor(content.window.zoom());
        }
    }
}

impl<V: View> Content<V> {
    fn header(&mut self, canvas: &mut Canvas, rect: Rect) {
        let name = self.window.preset().unwrap_or(library::DEFAULT.into());
        let mut parameters = Parameter::all(&*self.params).map(|(_, parameter)| parameter);
        let header = Header {
            identity: &self.identity,
            window: &self.window,
            library: &self.library,
            bypass: parameters.find(Parameter::is_bypass),
            preset: &name,
            is_edited: self.differs_from(&name),
        };
        drop(parameters);
        match header.show(canvas, rect) {
            Some(Request::Load(index)) => {
                let entry = &self.library.entries[index];
                self.load(canvas, &entry.name.clone(), entry.preset.clone());
            }
            Some(Request::Rescan) => self.library.scan(),
            Some(Request::Browse) => canvas.jobs.dialogs.ask(Question::Preset),
            Some(Request::Save(new_name)) => self.save(canvas, new_name, &name),
            Some(Request::SwitchSides) => self.switch_sides(canvas),
            Some(Request::CopyToOtherSide) => self.copy_to_other_side(canvas),
            None => {}
        }
    }

    fn differs_from(&self, name: &str) -> bool {
        let listed = || {
            self.library.entries[self.library.position(name)?]
                .preset
                .as_ref()
                .ok()
        };
        let preset = self
            .applied
            .as_ref()
            .filter(|preset| preset.name == name)
            .or_else(listed);
        let targets = preset.and_then(|preset| {
            presets::targets(&*self.params, &self.view, &self.identity, preset).ok()
        });
        preset.is_some_and(|preset| self.view.extras_differ(preset))
            || targets.is_some_and(|targets| {
                !targets
                    .into_iter()
                    .all(|(parameter, value)| presets::stands_at(parameter, value))
            })
    }

    /// Applies all of a preset, or none of it and says why.
    fn load(&mut self, canvas: &mut Canvas, name: &str, preset: Result<Preset, String>) {
        let advice = |preset| presets::advice(&*self.params, &self.view, &self.identity, preset);
        let advice = preset.as_ref().ok().and_then(advice);
        *canvas.status = match preset.and_then(|preset| {
            self.apply(canvas, preset)
                .map_err(|error| error.to_string())
        }) {
            Ok(()) => advice.map_or(Status::Quiet, Status::Note),
            Err(cause) => Status::Error(format!("{name}: {cause}")),
        };
    }

    pub fn apply(
        &mut self,
        canvas: &mut Canvas,
        preset: Preset,
    ) -> Result<(), velvet_files::preset::PresetError> {
        let targets = presets::targets(&*self.params, &self.view, &self.identity, &preset)?;
        self.view.load_extras(&preset)?;
        targets
            .iter()
            .filter(|(parameter, value)| !presets::stands_at(*parameter, *value))
            .for_each(|&(parameter, value)| canvas.gestures.set(parameter, value, Until::Now));
        self.window.set_preset(&preset.name);
        self.applied = Some(preset);
        canvas.mark_changed();
        Ok(())
    }

    /// The settings as they stand.
    pub fn capture(&self, name: &str) -> Preset {
        let table = self.view.parameters();
        let mut preset = presets::capture(&*self.params, table, &self.identity, name);
        self.view.save_extras(&mut preset);
        preset
    }

    fn save(&mut self, canvas: &mut Canvas, name: String, current: &str) {
        self.library.scan();
        let is_confirmed = self.doomed.take().as_ref() == Some(&name) || name == current;
        if name.is_empty() {
            return canvas.complain("A preset needs a name");
        }
        if self.library.file_of(&name).is_some() && !is_confirmed {
            canvas.complain(format!("You have a preset called \"{name}\". Press Enter again to replace it, or type another name."));
            canvas.open_entry(super::header::NAME_FIELD, name.clone());
            self.doomed = Some(name);
            return;
        }
        let preset = self.capture(&name);
        match self.library.save(&preset) {
            Ok(path) => {
                canvas.say(format!("Saved {}", path.display()));
                self.window.set_preset(&name);
                self.applied = Some(preset);
            }
            Err(cause) => canvas.complain(cause),
        }
    }

    fn take_drops(&mut self, canvas: &mut Canvas, rect: Rect) {
        let (is_hovering, dropped) = canvas.ui.input(|input| {
            let paths = input
                .raw
                .dropped_files
                .iter()
                .map(|file| file.path().to_owned());
            (!input.raw.hovered_files.is_empty(), paths.collect())
        });
        if is_hovering {
            let layer = LayerId::new(Order::Foreground, Id::unique("drop"));
            let painter = canvas.ui.painter().clone().with_layer_id(layer);
            let (veil, outline) = (
                theme::WELL.gamma_multiply(0.88),
                Stroke::new(2.0, canvas.accent),
            );
            painter.rect(rect, theme::PANEL_RADIUS, veil, outline, StrokeKind::Inside);
            let (hint, font) = (self.identity.drop_hint, theme::strong(20.0));
            painter.text(
                rect.center(),
                egui::Align2::CENTER_CENTER,
                hint,
                font,
                theme::TEXT,
            );
        }
        self.open_files(canvas, dropped);
    }

    fn open_files(&mut self, canvas: &mut Canvas, paths: Vec<PathBuf>) {
        let (presets, sounds): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| library::is_preset(path));
        if let Some(path) = presets.into_iter().next() {
            let entry = self.library.read(path);
            self.load(canvas, &entry.name, entry.preset);
        }
        if !sounds.is_empty() {
            canvas.start(self.view.load(sounds));
        }
    }

    fn tend_jobs(&mut self, canvas: &mut Canvas) {
        if canvas.jobs.is_busy() {
            canvas.animate();
        }
        match canvas.jobs.dialogs.poll() {
            Some(Answer::Open(paths)) => self.open_files(canvas, paths),
            Some(Answer::Run(job)) => canvas.start(job),
            Some(Answer::Failed(cause)) => canvas.complain(cause),
            None => {}
        }
        match canvas.jobs.poll(&self.window) {
            Some(Ok(Done {
                message,
                changed,
                preset,
                values,
            })) => {
                for (id, parameter) in Parameter::all(&*self.params) {
                    if let Some((_, plain)) = values.iter().find(|(wanted, _)| *wanted == id) {
                        canvas
                            .gestures
                            .set(parameter, parameter.normalise(*plain), Until::Now);
                    }
                }
                canvas.jobs.project_changed |= changed;
                match preset.map_or(Ok(()), |preset| self.apply(canvas, preset)) {
                    Ok(()) => canvas.say(message),
                    Err(cause) => canvas.complain(cause.to_string()),
                }
            }
            Some(Err(cause)) => canvas.complain(cause.to_string()),
            None => {}
        }
        if std::mem::take(&mut canvas.jobs.project_changed) {
            self.window.mark_changed();
            self.touch_a_parameter(canvas);
        }
    }

    /// Not every host heeds the call that marks a project as changed, but all do so after a gesture.
    fn touch_a_parameter(&self, canvas: &mut Canvas) {
        let mut parameters = Parameter::all(&*self.params).map(|(_, parameter)| parameter);
        if let Some(parameter) =
            parameters.find(|parameter| matches!(parameter.pointer(), ParamPtr::FloatParam(_)))
        {
            canvas.gestures.touch(parameter);
        }
    }
}
