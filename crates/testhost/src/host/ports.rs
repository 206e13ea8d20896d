//! The audio memory that a host lends to a plugin, in either format.

use std::ops::Range;
use std::ptr;

use super::{Buses, Layout, MAX_BLOCK_FRAMES, Score};

/// One port's channels.
pub(super) struct Port {
    channels: Vec<Vec<f32>>,
    pointers: Vec<*mut f32>,
}

impl Port {
    fn new(channels: usize) -> Self {
        Self {
            channels: vec![vec![0.0; MAX_BLOCK_FRAMES]; channels],
            pointers: Vec::new(),
        }
    }

    /// The channel count and pointers, good until the port is next touched.
    pub fn lend(&mut self) -> (usize, *mut *mut f32) {
        (self.pointers.len(), self.pointers.as_mut_ptr())
    }

    fn point(&mut self) {
        self.pointers.clear();
        self.pointers
            .extend(self.channels.iter_mut().map(|channel| channel.as_mut_ptr()));
    }
}

/// The ports for one render, and the output so far.
pub(super) struct Ports<'a> {
    pub inputs: Vec<Port>,
    /// How many of the inputs the plugin is told about.
    pub listed_inputs: usize,
    pub output: Port,
    pub recorded: Vec<Vec<f32>>,
    feeds: Vec<&'a [Vec<f32>]>,
    buses: Buses,
}

impl<'a> Ports<'a> {
    pub fn new(layout: Layout, score: &'a Score) -> Self {
        let extra = usize::from(score.buses == Buses::ExtraChannels);
        let (counts, feeds): (Vec<_>, Vec<_>) = score.feeds(layout).into_iter().unzip();
        Self {
            inputs: counts
                .iter()
                .map(|channels| Port::new(channels + extra))
                .collect(),
            listed_inputs: match score.buses {
                Buses::NoInputs => 0,
                Buses::NoSidechain => usize::from(layout.input > 0),
                _ => counts.len(),
            },
            output: Port::new(layout.output + extra),
            recorded: vec![Vec::new(); layout.output],
            feeds,
            buses: score.buses,
        }
    }

    /// Fills the inputs for `span`, and soils the output so that an unwritten sample shows.
    pub fn prepare(&mut self, span: &Range<usize>) {
        for (port, feed) in self.inputs.iter_mut().zip(&self.feeds) {
            for (channel, source) in port.channels.iter_mut().zip(feed.iter().cycle()) {
                let rest = source.get(span.start..).unwrap_or_default();
                let (heard, past_end) =
                    channel[..span.len()].split_at_mut(rest.len().min(span.len()));
                heard.copy_from_slice(&rest[..heard.len()]);
                past_end.fill(0.0);
            }
            port.point();
            match self.buses {
                Buses::EmptyInputs => port.pointers.clear(),
                Buses::NullInputs => port.pointers.fill(ptr::null_mut()),
                _ => {}
            }
        }
        if self.buses != Buses::EmptyOutput {
            for channel in &mut self.output.channels {
                channel[..span.len()].copy_from_slice(&[f32::NAN; MAX_BLOCK_FRAMES][..span.len()]);
            }
            self.output.point();
        }
        if self.buses == Buses::InPlace {
            self.move_inputs_to_output(span.len());
        }
    }

    fn move_inputs_to_output(&mut self, frames: usize) {
        let inputs = self
            .inputs
            .iter_mut()
            .flat_map(|port| port.channels.iter().zip(&mut port.pointers));
        for ((input, pointer), output) in inputs.zip(&mut self.output.channels) {
            output[..frames].copy_from_slice(&input[..frames]);
            *pointer = output.as_mut_ptr();
        }
    }

    /// Keeps the block that the plugin has just written.
    pub fn record(&mut self, frames: usize) {
        for (recorded, channel) in self.recorded.iter_mut().zip(&self.output.channels) {
            recorded.extend_from_slice(&channel[..frames]);
        }
    }
}
