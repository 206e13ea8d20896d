//! The parameters of Endless and Endless FX.

use super::method::{self, DENSITY_HZ, Method, PITCH_SEMITONES};
use crate::parameter::Taper::{Linear, Logarithmic, Skewed, Whole};
use crate::parameter::{Choice, Parameter, SILENCE_DB, Unit};
use crate::texture::{self, Strays};

/// How many slots there are.
pub const SLOTS: usize = 8;
/// The most captures that sound together.
pub const MOST_LAYERS: usize = 4;

/// What each choice of [`METHOD`] stands for.
pub const METHODS: [Method; 8] = [
    Method::Velvet,
    Method::Lp,
    Method::Ifft,
    Method::Texture(texture::Method::Random),
    Method::Texture(texture::Method::Events),
    Method::Texture(texture::Method::Similar),
    Method::Texture(texture::Method::Montage),
    Method::Texture(texture::Method::Texture),
];

impl Choice for Method {
    const ALL: &[Self] = &METHODS;
}

impl Choice for Strays {
    const ALL: &[Self] = &[Self::Keep, Self::Rare, Self::Drop];
}

/// What makes the capture sound: the choices of [`PLAY`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Play {
    /// It sounds while frozen.
    Drone,
    /// Notes play it.
    Keys,
}

impl Choice for Play {
    const ALL: &[Self] = &[Self::Drone, Self::Keys];
}

/// What is captured: the choices of [`SOURCE`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Input {
    /// The channels that are processed.
    Main,
    /// The sidechain.
    Sidechain,
}

impl Choice for Input {
    const ALL: &[Self] = &[Self::Main, Self::Sidechain];
}

/// What the sustain pedal does to a drone: the choices of [`PEDAL`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pedal {
    /// It holds the sound while it is down.
    Hold,
    /// Each press captures, and a double tap lets go.
    Latch,
}

impl Choice for Pedal {
    const ALL: &[Self] = &[Self::Hold, Self::Latch];
}

/// The spacing of the lines that presses wait for: the choices of [`SYNC`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are note values")]
pub enum SyncGrid {
    Off,
    Sixteenth,
    Eighth,
    Quarter,
    Half,
    Bar,
    TwoBars,
    FourBars,
}

impl Choice for SyncGrid {
    const ALL: &[Self] = &[
        Self::Off,
        Self::Sixteenth,
        Self::Eighth,
        Self::Quarter,
        Self::Half,
        Self::Bar,
        Self::TwoBars,
        Self::FourBars,
    ];
}

/// The spacing of the grains: the choices of [`PULSE`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are note values")]
pub enum PulseGrid {
    Off,
    ThirtySecond,
    SixteenthTriplet,
    Sixteenth,
    EighthTriplet,
    Eighth,
    Quarter,
}

impl Choice for PulseGrid {
    const ALL: &[Self] = &[
        Self::Off,
        Self::ThirtySecond,
        Self::SixteenthTriplet,
        Self::Sixteenth,
        Self::EighthTriplet,
        Self::Eighth,
        Self::Quarter,
    ];
}

const fn time(id: &'static str, name: &'static str, min_ms: f32, max_ms: f32) -> Parameter {
    Parameter::new(id, name).number(Skewed, min_ms..=max_ms, Unit::Milliseconds)
}

crate::parameters! {
    /// Captures what was just heard and sustains it. In Drone, the sustain pedal does the same.
    FREEZE = Parameter::new("freeze", "Freeze").not_in_presets().no_flag();
    /// How the sound is made endless.
    METHOD = Parameter::new("method", "Method").choice(&[
        ("Velvet", "Velvet noise plays through the segment. It sounds at once, and Density thins it to grains."),
        ("LP", "Noise plays through a model of the segment: the smoothest, and it never repeats."),
        ("IFFT", "The segment's exact spectrum with random phase, as a long loop."),
        ("Random", "Grains of the region in random order."),
        ("Events", "The region cut between its events, such as drops or steps, and reordered."),
        ("Similar", "A walk among grains of the region that sound alike."),
        ("Montage", "Stretches of the region reordered, with small pieces swapped for similar ones."),
        ("Texture", "Joins chosen to keep rhythm and swells. The best choice for rain, fire, crowds and engines."),
    ]);
    /// The length of the segment that is sustained. Short ones blur pitch; long ones blend more of the take.
    LENGTH = time("length", "Length", 20.0, 4_000.0).default(500.0);
    /// Where the segment sits in the take. At 100 % it ends where Freeze was pressed. Moving it overrides Snap.
    POSITION = Parameter::new("position", "Position").percent(100.0).default(100.0).not_in_presets().no_flag();
    /// Copies of the segment started each second: few are grains, many a wash.
    DENSITY = Parameter::new("density", "Density").number(Logarithmic, DENSITY_HZ, Unit::PerSecond).default(2_000.0);
    /// The level of the endless sound. At 0 dB it is as loud as the segment, at any Density, Length and Pitch.
    GAIN = Parameter::new("gain", "Gain").gain();
    /// The detail of the LP model: low keeps only the colour, high every partial.
    ORDER = Parameter::new("order", "Order")
        .number(Skewed, *method::ORDER.start() as f32..=*method::ORDER.end() as f32, Unit::Count).default(10_000.0);
    /// Transposes the sound.
    PITCH = Parameter::new("pitch", "Pitch").number(Linear, PITCH_SEMITONES, Unit::Semitones).default(0.0);
    /// At its lowest, both sides share one noise and keep the source's image; at its highest, each has its own.
    WIDTH = Parameter::new("width", "Width").percent(100.0).default(50.0).implied(&[(1, 100.0)]);
    /// The fade-in of a drone or a note.
    ATTACK = time("attack", "Attack", 1.0, 10_000.0).default(20.0).no_flag();
    /// The fade-out, to silence.
    RELEASE = time("release", "Release", 5.0, 20_000.0).default(500.0).no_flag();
    /// Removes what lies below this frequency from the endless sound, by 12 dB per octave.
    LOW_CUT = Parameter::low_cut();
    /// Removes what lies above this frequency from the endless sound, by 12 dB per octave.
    HIGH_CUT = Parameter::high_cut();
    /// Picks the noise. The same seed gives the same result.
    SEED = Parameter::seed();
    /// How much the partials wander: by about 5 dB at the top, and not at all at 0.
    MOTION = Parameter::new("motion", "Motion").percent(100.0).default(10.0).implied(&[(1, 100.0)]);
    /// What makes the capture sound.
    PLAY = Parameter::new("play", "Play").no_flag().choice(&[
        ("Drone", "The capture sounds for as long as Freeze is on."),
        ("Keys", "Freeze only captures, and MIDI notes play the capture."),
    ]);
    /// The key that plays the capture at its own pitch. Auto detects it, and puts unpitched sound on C4.
    ROOT = Parameter::new("root", "Root").number(Whole, 11.0..=108.0, Unit::Note).named(11.0, "Auto").no_flag();
    /// How firmly the resonances stay in place as the pitch moves.
    FORMANT = Parameter::new("formant", "Formant").percent(100.0);
    /// Captures each new note or chord by itself, just after its attack.
    AUTO = Parameter::new("auto", "Auto").no_flag();
    /// Auto ignores anything quieter than this RMS level.
    THRESHOLD = Parameter::new("threshold", "Threshold").number(Linear, -70.0..=0.0, Unit::Decibels).default(-40.0).no_flag();
    /// The crossfade from one capture to the next. It is never longer than the time between them.
    GLIDE = time("glide", "Glide", 5.0, 5_000.0).default(60.0).implied(&[(1, 150.0)]).no_flag();
    /// How many of the latest captures sound together. Lowering it silences the oldest, and keeps them.
    LAYERS = Parameter::new("layers", "Layers").number(Whole, 1.0..=MOST_LAYERS as f32, Unit::Count).no_flag();
    /// From a texture's best-matching joins to freer ones.
    VARIETY = Parameter::new("variety", "Variety").percent(100.0).default((100.0 * texture::DEFAULT_VARIETY).round());
    /// The Events method cuts no piece shorter than this.
    SHORTEST_EVENT = time("shortest_event", "Shortest Event", 20.0, 5_000.0).default(1e3 * texture::DEFAULT_SHORTEST_EVENT_S);
    /// Where the part of the take that a texture rearranges begins.
    REGION_START = Parameter::new("region_start", "Region Start").percent(100.0).not_in_presets().no_flag();
    /// Where the part of the take that a texture rearranges ends.
    REGION_END = Parameter::new("region_end", "Region End").percent(100.0).default(100.0).not_in_presets().no_flag();
    /// Endless FX: the level of the input that passes through. At 0 dB it is bit-exact.
    DRY = Parameter::new("dry", "Dry").gain().not_in_presets().no_flag();
    /// Endless FX: what is captured.
    SOURCE = Parameter::new("source", "Source").not_in_presets().no_flag().choice(&[
        ("Main", "Capture this track."),
        ("Sidechain", "Capture what the host sends to the sidechain."),
    ]);
    /// Endless FX: fades to the input alone, keeps the capture and takes no new one.
    BYPASS = Parameter::bypass();
    /// How much of a sung or bowed note's own vibrato is kept. At 0 it is held straight. Above 0, Precise is on too.
    VIBRATO = Parameter::new("vibrato", "Vibrato").percent(200.0).default(100.0).implied(&[(1, 0.0)]);
    /// Holds the partials as they were played: in tune with each other, and in phase between the sides. Off is the published method.
    PRECISE = Parameter::new("precise", "Precise").default(1.0).implied(&[(1, 0.0)]);
    /// Freeze holds the note that was heard, without its attack or the note before, and Auto follows at once.
    SNAP = Parameter::new("snap", "Snap").default(1.0).implied(&[(1, 0.0)]).no_flag();
    /// How far the pitch wheel bends the keys. MPE controllers expect 48.
    BEND_RANGE = Parameter::new("bend_range", "Bend Range").number(Whole, 0.0..=48.0, Unit::Semitones).default(2.0).not_in_presets().no_flag();
    /// Which slot Freeze records into and plays. Choosing another glides to it.
    SLOT = Parameter::new("slot", "Slot").number(Whole, 1.0..=SLOTS as f32, Unit::Count).not_in_presets().no_flag();
    /// Freeze and the pedal play what is stored, and nothing records. Loading a file turns it on.
    LOCK = Parameter::new("lock", "Lock").not_in_presets().no_flag();
    /// Keeps the endless sound from taking the output past full scale. The input alone is never touched.
    LIMIT = Parameter::new("limit", "Limit").default(1.0).implied(&[(1, 0.0)]).no_flag();
    /// What a texture does with a sound that is unlike the rest, such as one squeak in the rain.
    STRAYS = Parameter::new("strays", "Strays").choice(&[
        ("Keep", "Strays come round like everything else. With Fresh they come a fifth as often."),
        ("Rare", "Each stray is heard about an eighth as often."),
        ("Drop", "Strays are left out. Crackles and ticks, which have others like them, stay."),
    ]);
    /// A texture is made anew: a new bed, and a new voice for each event. At 0 it is the recording in a new order.
    FRESH = Parameter::new("fresh", "Fresh").percent(100.0).default(100.0).implied(&[(2, 0.0)]);
    /// Takes a texture from the recording's calmest to its busiest, and somewhat beyond.
    INTENSITY = Parameter::new("intensity", "Intensity").number(Linear, -100.0..=100.0, Unit::Percent).default(0.0);
    /// How often a texture's events come, such as drops, calls and clinks. At 0 only the bed is left.
    EVENTS = Parameter::new("events", "Events").percent(200.0).default(100.0);
    /// Each time it goes on, the note being played replaces the held one, through Glide, and stays held.
    CAPTURE = Parameter::new("capture", "Capture").not_in_presets().no_flag();
    /// What the sustain pedal does in Drone.
    PEDAL = Parameter::new("pedal", "Pedal").not_in_presets().no_flag().choice(&[
        ("Hold", "The pedal captures, and holds the sound while it is down."),
        ("Latch", "Each press captures, and the sound stays. A double tap lets go."),
    ]);
    /// How far the sound steps back while you play, in the bands that you use.
    DUCK = Parameter::new("duck", "Duck").number(Linear, 0.0..=24.0, Unit::Decibels).no_flag();
    /// Freeze, Capture, Slot and the pedal wait for the host's grid. A press that is slightly late acts at once.
    SYNC = Parameter::new("sync", "Sync").not_in_presets().no_flag().choice(&[
        ("Off", "A press acts at once."),
        ("1/16", "A press waits for the next sixteenth note."),
        ("1/8", "A press waits for the next eighth note."),
        ("1/4", "A press waits for the next quarter note."),
        ("1/2", "A press waits for the next half note."),
        ("1 bar", "A press waits for the next bar."),
        ("2 bars", "A press waits for bar 1, 3, 5 and so on."),
        ("4 bars", "A press waits for bar 1, 5, 9 and so on."),
    ]);
    /// Starts a grain on each step of the host's grid, in place of Density. It lasts for Length, or until the next.
    PULSE = Parameter::new("pulse", "Pulse").no_flag().choice(&[
        ("Off", "The sound is continuous."),
        ("1/32", "Eight grains to a quarter note."),
        ("1/16T", "Six grains to a quarter note."),
        ("1/16", "Four grains to a quarter note."),
        ("1/8T", "Three grains to a quarter note."),
        ("1/8", "Two grains to a quarter note."),
        ("1/4", "A grain on each quarter note."),
    ]);
    /// Follows MIDI volume, expression, sostenuto, pressure, timbre, bend range, MPE zones and program changes.
    CONTROLLERS = Parameter::new("controllers", "Controllers").default(1.0).implied(&[(2, 0.0)]).not_in_presets().no_flag();
    /// Endless FX: Bypass releases the sound, and lets it ring out.
    TRAILS = Parameter::new("trails", "Trails").not_in_presets().no_flag();
    /// Releases the sound when the host's transport stops.
    STOP_WITH_HOST = Parameter::new("stop_with_host", "Stop").not_in_presets().no_flag();
    /// Through Glide, the old partials slide to the new ones. In Keys, each note slides from the one before.
    GLISS = Parameter::new("gliss", "Gliss").no_flag();
    /// With Precise, follows each partial through the whole note: its vibrato up to C7, its root, and its level where the model takes over.
    TRACKING = Parameter::new("tracking", "Tracking").default(1.0).implied(&[(2, 0.0)]);
    /// With Precise, how much each partial goes on moving as it did in the note. It fades out as Motion falls below 10 %.
    LIFE = Parameter::new("life", "Life").percent(200.0).default(100.0).implied(&[(2, 0.0)]);
    /// How far the sound wanders among the note's own timbres, and across the stereo field.
    DRIFT = Parameter::new("drift", "Drift").percent(100.0);
    /// About how long Drift takes from bright to dark and back.
    DRIFT_TIME = Parameter::new("drift_time", "Drift Time").number(Skewed, 1.0..=60.0, Unit::Seconds).default(12.0);
    /// Raises the highs and lowers the lows around 1 kHz, by this much four octaves away. The loudness stays.
    TILT = Parameter::new("tilt", "Tilt").number(Linear, -12.0..=12.0, Unit::Decibels).default(0.0);
    /// Gives the sound the spectrum that the note had just after its attack.
    RESTORE = Parameter::new("restore", "Restore").percent(100.0);
    /// The level of the partials an octave higher.
    OCTAVE_UP = Parameter::new("octave_up", "Octave Up").gain().default(SILENCE_DB);
    /// The level of the partials an octave lower.
    OCTAVE_DOWN = Parameter::new("octave_down", "Octave Down").gain().default(SILENCE_DB);
    /// The time in which a held sound dies away by 60 dB, highs first. The shortest is 0.5 s, and a loop does not fade.
    FADE = Parameter::new("fade", "Fade").number(Skewed, 0.0..=60.0, Unit::Seconds).named(0.0, "Off");
}
