//! The MIDI channels: their wheels and controllers, and the MPE zones that they form.

use crate::parameter::Values;
use crate::sustain::parameters::{BEND_RANGE, CONTROLLERS};

const CHANNELS: usize = 16;
/// The master channels of the lower zone and of the upper.
const MASTERS: [usize; 2] = [0, CHANNELS - 1];
/// What MPE gives a zone's members, and its master.
const MEMBER_RANGE_SEMITONES: f32 = 48.0;
const MASTER_RANGE_SEMITONES: f32 = 2.0;

const DATA_ENTRY: u8 = 6;
const VOLUME: u8 = 7;
const EXPRESSION: u8 = 11;
const DATA_ENTRY_FINE: u8 = 38;
pub(super) const SOSTENUTO: u8 = 66;
const TIMBRE: u8 = 74;
const NRPN: [u8; 2] = [99, 98];
const RPN: [u8; 2] = [101, 100];
pub(super) const RESET_CONTROLLERS: u8 = 121;
const BEND_RANGE_RPN: [u8; 2] = [0, 0];
const ZONE_RPN: [u8; 2] = [0, 6];
const NO_RPN: [u8; 2] = [127, 127];

/// What a player adds to a note.
#[derive(Clone, Copy, Default)]
pub(super) struct Touch {
    /// From 0 to 1.
    pub pressure: f32,
    /// From -1 to 1.
    pub timbre: f32,
}

impl Touch {
    /// From a controller's value, whose middle step is 64 of 127.
    pub fn set_timbre(&mut self, value: f32) {
        self.timbre = (127.0 * value).round() / 64.0 - 1.0;
    }

    fn with(self, other: Self) -> Self {
        Self {
            pressure: self.pressure.max(other.pressure),
            timbre: (self.timbre + other.timbre).clamp(-1.0, 1.0),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Channel {
    /// At the default Bend Range.
    bend_semitones: f32,
    /// Stands in for Bend Range.
    range_semitones: Option<f32>,
    touch: Touch,
    rpn: Option<[u8; 2]>,
}

pub(super) struct Channels {
    channels: [Channel; CHANNELS],
    /// How many members each zone has, once a controller has said.
    zones: Option<[usize; 2]>,
    volume: f32,
    expression: f32,
}

impl Channels {
    pub fn new() -> Self {
        Self {
            channels: Default::default(),
            zones: None,
            volume: 1.0,
            expression: 1.0,
        }
    }

    /// MIDI's recommended curve: each controller falls by 12 dB at half travel.
    pub fn gain(&self) -> f32 {
        (self.volume * self.expression).powi(2)
    }

    pub fn bend(&mut self, channel: u8, semitones: f32) {
        self.channels[index(channel)].bend_semitones = semitones;
    }

    pub fn centre_wheels(&mut self) {
        (self.channels.iter_mut()).for_each(|channel| channel.bend_semitones = 0.0);
    }

    pub fn forget_ranges(&mut self) {
        (self.channels.iter_mut()).for_each(|channel| channel.range_semitones = None);
    }

    pub fn touch_mut(&mut self, channel: u8) -> &mut Touch {
        &mut self.channels[index(channel)].touch
    }

    /// `value` runs from 0 to 1.
    pub fn control(&mut self, channel: u8, number: u8, value: f32) {
        let (own, byte) = (&mut self.channels[index(channel)], (127.0 * value).round());
        match (number, own.rpn) {
            (VOLUME, _) => self.volume = value,
            (EXPRESSION, _) => self.expression = value,
            (TIMBRE, _) => own.touch.set_timbre(value),
            (RESET_CONTROLLERS, _) => {
                (own.touch.pressure, own.rpn, self.expression) = (0.0, None, 1.0)
            }
            (DATA_ENTRY, Some(BEND_RANGE_RPN)) => self.set_range(index(channel), byte),
            (DATA_ENTRY_FINE, Some(BEND_RANGE_RPN)) => {
                if let Some(range) = own.range_semitones {
                    self.set_range(index(channel), range.floor() + byte.min(99.0) / 100.0);
                }
            }
            (DATA_ENTRY, Some(ZONE_RPN)) => self.set_zone(index(channel), byte as usize),
            _ if NRPN.contains(&number) => own.rpn = None,
            _ if RPN.contains(&number) => {
                own.rpn.get_or_insert(NO_RPN)[usize::from(number == RPN[1])] = byte as u8
            }
            _ => {}
        }
    }

    /// How far the wheels bend a note on `channel`.
    pub fn bend_semitones(&self, channel: u8, values: &Values) -> f32 {
        let bend = |channel: &Channel, usual: f32| {
            channel.range_semitones.unwrap_or(usual) / BEND_RANGE.default * channel.bend_semitones
        };
        let master = self.master(channel, values);
        bend(&self.channels[index(channel)], values.get(BEND_RANGE))
            + master.map_or(0.0, |master| bend(master, MASTER_RANGE_SEMITONES))
    }

    /// A note's `own` touch, with that of its channel and its zone.
    pub fn touch(&self, channel: u8, own: Touch, values: &Values) -> Touch {
        let touch = own.with(self.channels[index(channel)].touch);
        (self.master(channel, values)).map_or(touch, |master| touch.with(master.touch))
    }

    /// Many hosts pass on no zone, so MPE's own Bend Range stands for the usual one.
    fn master(&self, channel: u8, values: &Values) -> Option<&Channel> {
        let is_mpe = values.is_on(CONTROLLERS) && values.get(BEND_RANGE) == MEMBER_RANGE_SEMITONES;
        let zones = self.zones.or(is_mpe.then_some([CHANNELS - 1, 0]))?;
        Some(&self.channels[MASTERS[zone_of(index(channel), zones)?]])
    }

    /// The members of a zone share one range.
    fn set_range(&mut self, channel: usize, semitones: f32) {
        let zones = self.zones.unwrap_or_default();
        let zone = zone_of(channel, zones);
        for (index, other) in self.channels.iter_mut().enumerate() {
            if index == channel || (zone.is_some() && zone_of(index, zones) == zone) {
                other.range_semitones = Some(semitones);
            }
        }
    }

    /// The other zone gives up any channels that this one needs.
    fn set_zone(&mut self, master: usize, members: usize) {
        let Some(zone) = MASTERS.iter().position(|&channel| channel == master) else {
            return;
        };
        let zones = self.zones.get_or_insert_default();
        zones[zone] = members.min(CHANNELS - 1);
        zones[1 - zone] = zones[1 - zone].min((CHANNELS - 2).saturating_sub(zones[zone]));
        for (index, channel) in self.channels.iter_mut().enumerate() {
            match zone_of(index, *zones) {
                Some(own) if own == zone => channel.range_semitones = Some(MEMBER_RANGE_SEMITONES),
                None if index == master && members > 0 => {
                    channel.range_semitones = Some(MASTER_RANGE_SEMITONES)
                }
                None if !MASTERS.contains(&index) || index == master => {
                    channel.range_semitones = None
                }
                _ => {}
            }
        }
    }
}

fn index(channel: u8) -> usize {
    usize::from(channel) % CHANNELS
}

/// The zone of which `channel` is a member.
fn zone_of(channel: usize, zones: [usize; 2]) -> Option<usize> {
    (0..2).find(|&zone| (1..=zones[zone]).contains(&channel.abs_diff(MASTERS[zone])))
}
