//! Keeps the chosen devices running, on a thread of its own, and offers them in the editor's menu.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use velvet_kit::handoff::lock;
use velvet_kit::ui::{App, Menu};

use crate::backend::{Backend, Choice, Devices, Running};
use crate::jack_server::JackServer;
use crate::options::{Api, Options};
use crate::runner::SharedRunner;
use crate::sound_card::SoundCard;

/// A hidden window draws no frame, and so cannot close itself. After this long we go without it.
const SLOWEST_WINDOW: Duration = Duration::from_secs(5);

enum Request {
    Choose(Choice),
    Rescan,
    /// From the devices that were started with this number.
    Failed(u64, String),
    Quit,
}

/// What the menu shows.
#[derive(Default)]
struct Shown {
    devices: Devices,
    choice: Choice,
    input_channel_count: usize,
    complaint: Option<String>,
}

pub struct Session {
    requests: Sender<Request>,
    shown: Mutex<Shown>,
    is_quitting: AtomicBool,
    repaint: Arc<dyn Fn() + Send + Sync>,
}

impl Session {
    /// Fails if the command line names a device that cannot be had. If it names none, the window
    /// opens in any case, so that one can be chosen there.
    pub fn start(
        options: Options,
        name: &'static str,
        runner: SharedRunner,
        repaint: Arc<dyn Fn() + Send + Sync>,
    ) -> Result<(Arc<Self>, JoinHandle<()>)> {
        let channels = match options.input_channels[..] {
            [] => None,
            [only] => Some([only; 2]),
            [left, right] => Some([left, right]),
            _ => bail!("--input-channels takes one or two"),
        };
        let choice = Choice {
            output: options.output_device.clone(),
            input: options.input_device.clone(),
            channels: channels.map(|pair| pair.map(|number| usize::from(number) - 1)),
            midi: options.midi_input.clone(),
        };
        let ((requests, received), (report, reported)) = (mpsc::channel(), mpsc::channel());
        let session = Arc::new(Self {
            requests,
            shown: Mutex::default(),
            is_quitting: AtomicBool::new(false),
            repaint,
        });
        let own = session.clone();
        let thread =
            thread::Builder::new().name("velvet-devices".into()).spawn(
                move || match Switcher::new(own, options, name, runner, choice) {
                    Ok(switcher) => {
                        let _ = report.send(Ok(()));
                        switcher.serve(received);
                    }
                    Err(error) => drop(report.send(Err(error))),
                },
            )?;
        reported.recv()?.map(|()| (session, thread))
    }

    /// Stops the sound, and closes the window.
    pub fn quit(&self) {
        self.ask(Request::Quit);
        if !self.is_quitting.swap(true, Ordering::Relaxed) {
            (self.repaint)();
            thread::spawn(|| {
                thread::sleep(SLOWEST_WINDOW);
                std::process::exit(0)
            });
        }
    }

    fn ask(&self, request: Request) {
        let _ = self.requests.send(request);
    }

    fn complain(&self, error: &anyhow::Error) {
        let message = format!("Audio: {error:#}");
        eprintln!("{message}");
        lock(&self.shown).complaint = message.lines().next().map(Into::into);
    }
}

impl App for Session {
    fn fill_menu(&self, menu: &mut Menu) {
        let shown = lock(&self.shown);
        let (devices, mut choice) = (&shown.devices, shown.choice.clone());
        let mut is_picked = list(
            menu,
            ["Output", "The usual one"],
            &devices.outputs,
            &mut choice.output,
        );
        if list(menu, ["Input", "None"], &devices.inputs, &mut choice.input) {
            (is_picked, choice.channels) = (true, None);
        }
        let count = shown.input_channel_count;
        if count > 1 {
            menu.heading("Input channels");
            let pairs = (1..count).step_by(2).map(|right| [right - 1, right]);
            for [left, right] in pairs.chain((0..count).map(|only| [only; 2])) {
                let label = match left == right {
                    true => format!("{}, as mono", left + 1),
                    false => format!("{} and {}", left + 1, right + 1),
                };
                if menu.item(
                    &label,
                    shown.choice.channels_of(count).ok() == Some([left, right]),
                ) {
                    (is_picked, choice.channels) = (true, Some([left, right]));
                }
            }
        }
        if list(menu, ["MIDI", "None"], &devices.midi, &mut choice.midi) || is_picked {
            self.ask(Request::Choose(choice));
        }
    }

    fn menu_opened(&self) {
        self.ask(Request::Rescan);
    }

    fn take_complaint(&self) -> Option<String> {
        lock(&self.shown).complaint.take()
    }

    fn is_quitting(&self) -> bool {
        self.is_quitting.load(Ordering::Relaxed)
    }
}

/// Adds a heading, a line for no name, and `names`. Returns whether one was picked.
fn list(
    menu: &mut Menu,
    [heading, nameless]: [&str; 2],
    names: &[String],
    chosen: &mut Option<String>,
) -> bool {
    menu.heading(heading);
    // A device that is in use may not be listed.
    let unlisted = chosen.clone().filter(|name| !names.contains(name));
    let mut picked = None;
    for name in [None]
        .into_iter()
        .chain(names.iter().chain(&unlisted).map(Some))
    {
        if menu.item(
            name.map_or(nameless, String::as_str),
            name == chosen.as_ref(),
        ) {
            picked = Some(name.cloned());
        }
    }
    picked.map(|name| *chosen = name).is_some()
}

/// Owns the devices. Some systems want them opened and closed on one thread.
struct Switcher {
    session: Arc<Session>,
    /// `None` for no sound.
    backend: Option<Box<dyn Backend>>,
    runner: SharedRunner,
    running: Option<Running>,
    starts: u64,
}

impl Switcher {
    fn new(
        session: Arc<Session>,
        options: Options,
        name: &'static str,
        runner: SharedRunner,
        choice: Choice,
    ) -> Result<Self> {
        let jack = || JackServer::find(name, &options.connect_jack_inputs);
        let card = || {
            Box::new(SoundCard {
                name,
                options: options.clone(),
            })
        };
        let backend: Option<Box<dyn Backend>> = match options.backend {
            Api::Auto if options.connect_jack_inputs.is_empty() => Some(match jack() {
                Ok(server) => Box::new(server),
                Err(_) => card(),
            }),
            Api::Auto | Api::Jack => Some(Box::new(jack()?)),
            Api::System => Some(card()),
            Api::Dummy => None,
        };
        // Without a device too, the editor needs a plugin that is ready.
        lock(&runner).activate(48_000)?;
        let mut switcher = Self {
            session,
            backend,
            runner,
            running: None,
            starts: 0,
        };
        let names_nothing = choice == Choice::default() && options.connect_jack_inputs.is_empty();
        if let Err(error) = switcher.start(choice) {
            ensure!(names_nothing, error);
            switcher.session.complain(&error);
        }
        Ok(switcher)
    }

    fn start(&mut self, choice: Choice) -> Result<()> {
        (self.running, self.starts) = (None, self.starts + 1);
        let (requests, number) = (self.session.requests.clone(), self.starts);
        let on_failure = Arc::new(move |cause| drop(requests.send(Request::Failed(number, cause))));
        let started =
            (self.backend.as_ref()).map(|backend| backend.start(&choice, &self.runner, on_failure));
        self.running = started.transpose()?;
        let mut shown = lock(&self.session.shown);
        shown.input_channel_count = self.running.as_ref().map_or(0, |r| r.input_channel_count);
        shown.choice = choice;
        Ok(())
    }

    fn serve(mut self, requests: Receiver<Request>) {
        for request in requests {
            let before = lock(&self.session.shown).choice.clone();
            match request {
                Request::Choose(choice) => {
                    if let Err(error) = self.start(choice) {
                        self.session.complain(&error);
                        let _ = self.start(before);
                    }
                }
                Request::Rescan => {
                    let devices = self.backend.as_ref().map(|backend| backend.devices());
                    lock(&self.session.shown).devices = devices.unwrap_or_default();
                }
                Request::Failed(number, cause) if number == self.starts => {
                    (self.running, self.starts) = (None, self.starts + 1);
                    let error = anyhow::anyhow!("{cause}. Choose a device in the Audio menu");
                    self.session.complain(&error);
                }
                Request::Failed(..) => {}
                Request::Quit => break,
            }
            (self.session.repaint)();
        }
    }
}
