//! JACK. A device is a client with ports, such as `system`.

use anyhow::{Context, Result};
use jack::{
    AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, MidiIn, NotificationHandler,
    Port, PortFlags, PortSpec, ProcessHandler, ProcessScope, TransportState,
};
use velvet_kit::handoff::lock;

use crate::backend::{Backend, Choice, Devices, OnFailure, Running, unknown};
use crate::runner::{BLOCK_FRAMES, Play, SharedRunner};

pub struct JackServer {
    name: String,
    /// Heard while no input is chosen.
    input_ports: Vec<String>,
}

impl JackServer {
    /// Fails unless a server is running.
    pub fn find(plugin_name: &str, input_ports: &[String]) -> Result<Self> {
        let server = Self {
            name: plugin_name.to_lowercase().replace(' ', "_"),
            input_ports: input_ports.into(),
        };
        server.connect().map(|_| server)
    }

    fn connect(&self) -> Result<Client> {
        // The status is no failure. It may say that a second instance has been given another name.
        let connected = Client::new(&self.name, ClientOptions::NO_START_SERVER);
        Ok(connected.context("JACK is not running")?.0)
    }
}

/// The ports of other clients that could be connected to one of ours of the kind `Own`.
fn ports_for<Own: PortSpec + Default>(client: &Client) -> Vec<String> {
    let own = Own::default();
    let flags = (PortFlags::IS_INPUT | PortFlags::IS_OUTPUT) - own.jack_flags();
    let mut ports = client.ports(None, Some(own.jack_port_type()), flags);
    ports.retain(|port| owner(port) != client.name());
    ports
}

fn owner(port: &str) -> &str {
    port.split(':').next().unwrap_or(port)
}

fn owners(ports: &[String]) -> Vec<String> {
    let mut names: Vec<_> = ports.iter().map(|port| owner(port).to_owned()).collect();
    names.sort();
    names.dedup();
    names
}

/// Those of `ports` that belong to the device `name`, which has at least one.
fn ports_of(kind: &str, name: &str, ports: Vec<String>) -> Result<Vec<String>> {
    let own: Vec<_> = ports
        .iter()
        .filter(|port| owner(port) == name)
        .cloned()
        .collect();
    (!own.is_empty())
        .then_some(own)
        .ok_or_else(|| unknown(kind, name, &owners(&ports)))
}

fn pair<Kind: PortSpec + Default>(client: &Client, name: &str) -> Result<[Port<Kind>; 2]> {
    let port = |number| client.register_port(&format!("{name}_{number}"), Kind::default());
    Ok([port(1)?, port(2)?])
}

impl Backend for JackServer {
    fn devices(&self) -> Devices {
        self.connect().map_or(Devices::default(), |client| Devices {
            outputs: owners(&ports_for::<AudioOut>(&client)),
            inputs: owners(&ports_for::<AudioIn>(&client)),
            midi: ports_for::<MidiIn>(&client),
        })
    }

    fn start(
        &self,
        choice: &Choice,
        runner: &SharedRunner,
        on_failure: OnFailure,
    ) -> Result<Running> {
        let client = self.connect()?;
        lock(runner).activate(client.sample_rate())?;
        let speakers = match &choice.output {
            Some(name) => ports_of("output", name, ports_for::<AudioOut>(&client))?,
            None => client.ports(
                None,
                Some(AudioIn::default().jack_port_type()),
                PortFlags::IS_INPUT | PortFlags::IS_PHYSICAL,
            ),
        };
        let (mut sources, mut input_channel_count) = (self.input_ports.clone(), 0);
        if let Some(name) = &choice.input {
            let ports = ports_of("input", name, ports_for::<AudioIn>(&client))?;
            sources = choice
                .channels_of(ports.len())?
                .map(|channel| ports[channel].clone())
                .into();
            input_channel_count = ports.len();
        }
        let keyboards = ports_for::<MidiIn>(&client);
        if let Some(name) = choice
            .midi
            .as_ref()
            .filter(|name| !keyboards.contains(name))
        {
            return Err(unknown("MIDI input", name, &keyboards));
        }
        let ports = Ports {
            runner: runner.clone(),
            inputs: pair(&client, "input")?,
            sidechain: pair(&client, "sidechain_input")?,
            outputs: pair(&client, "output")?,
            midi: client.register_port("midi_input", MidiIn::default())?,
        };
        // A single source or speaker serves both sides.
        let mut cables = Vec::new();
        for (source, input) in sources.iter().cycle().zip(&ports.inputs) {
            cables.push((source.clone(), input.name()?));
        }
        for (output, speaker) in ports.outputs.iter().zip(speakers.iter().cycle()) {
            cables.push((output.name()?, speaker.clone()));
        }
        cables.extend(choice.midi.clone().zip(Some(ports.midi.name()?)));

        let active = client.activate_async(Shutdown(on_failure), ports)?;
        for (from, to) in cables {
            let connected = active.as_client().connect_ports_by_name(&from, &to);
            connected.with_context(|| format!("cannot connect {from} to {to}"))?;
        }
        Ok(Running {
            _streams: Box::new(active),
            input_channel_count,
        })
    }
}

struct Shutdown(OnFailure);

impl NotificationHandler for Shutdown {
    #[expect(
        unsafe_code,
        reason = "the library declares it so, since JACK may not be called from it"
    )]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0("JACK has stopped".into());
    }
}

struct Ports {
    runner: SharedRunner,
    inputs: [Port<AudioIn>; 2],
    sidechain: [Port<AudioIn>; 2],
    outputs: [Port<AudioOut>; 2],
    midi: Port<MidiIn>,
}

impl ProcessHandler for Ports {
    fn process(&mut self, client: &Client, scope: &ProcessScope) -> Control {
        let [left, right] = self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
        let Ok(mut runner) = self.runner.try_lock() else {
            left.fill(0.0);
            right.fill(0.0);
            return Control::Continue;
        };
        follow_transport(client, &mut **runner);
        let mut messages = self.midi.iter(scope).peekable();
        for start in (0..left.len()).step_by(BLOCK_FRAMES) {
            let end = left.len().min(start + BLOCK_FRAMES);
            while let Some(message) = messages.next_if(|message| (message.time as usize) < end) {
                runner.send((message.time as usize).saturating_sub(start), message.bytes);
            }
            let [mut main, sidechain] = [&self.inputs, &self.sidechain].map(|ports| {
                let sides = ports
                    .each_ref()
                    .map(|port| &port.as_slice(scope)[start..end]);
                let frame = |index| sides.map(|side| side.get(index).copied().unwrap_or(0.0));
                std::array::from_fn::<_, BLOCK_FRAMES, _>(frame)
            });
            runner.process(&mut main[..end - start], &sidechain);
            for (index, frame) in (start..end).zip(main) {
                [left[index], right[index]] = frame;
            }
        }
        Control::Continue
    }
}

fn follow_transport(client: &Client, runner: &mut dyn Play) {
    let (Ok(now), transport) = (client.transport().query(), runner.transport()) else {
        return;
    };
    transport.playing = now.state == TransportState::Rolling;
    transport.pos_samples = Some(now.pos.frame().into());
    if let Some(time) = now.pos.bbt() {
        transport.tempo = Some(time.bpm);
        transport.time_sig_numerator = Some(time.sig_num as i32);
        transport.time_sig_denominator = Some(time.sig_denom as i32);
    }
}
