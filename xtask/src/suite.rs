//! The plugins of the suite, and the libraries that hold them.

/// A library that is bundled as one VST3 and one CLAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Library {
    /// Its Cargo package.
    pub package: &'static str,
    /// Its bundles' file name without the extension, as in `bundler.toml`.
    pub name: &'static str,
}

/// A plugin in a library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Product {
    /// The library that exports it.
    pub library: Library,
    /// The name that hosts show.
    pub name: &'static str,
    /// Its CLAP ID.
    pub id: &'static str,
}

impl Product {
    /// Whether it sounds by freezing its input, not by processing it.
    pub fn freezes(self) -> bool {
        self.library == ENDLESS.library
    }
}

/// The instrument.
pub const ENDLESS: Product = Product {
    library: Library {
        package: "endless",
        name: "Endless",
    },
    name: "Endless",
    id: "velvet.endless",
};

/// The same engine as an insert effect.
pub const ENDLESS_FX: Product = Product {
    library: ENDLESS.library,
    name: "Endless FX",
    id: "velvet.endless-fx",
};

/// The variation effect.
pub const ONE2MANY: Product = Product {
    library: Library {
        package: "one2many",
        name: "One2Many",
    },
    name: "One2Many",
    id: "velvet.one2many",
};

/// The reverb.
pub const ROOM: Product = Product {
    library: Library {
        package: "velvet-room",
        name: "Velvet Room",
    },
    name: "Velvet Room",
    id: "velvet.room",
};

/// The tests' own plugin, the test host's example `probe`. It is never shipped.
pub const PROBE: Product = Product {
    library: Library {
        package: "probe",
        name: "probe",
    },
    name: "Probe",
    id: "velvet.probe",
};

/// Every plugin that is shipped.
pub const PRODUCTS: [Product; 4] = [ENDLESS, ENDLESS_FX, ONE2MANY, ROOM];

/// Every library that is shipped.
pub const LIBRARIES: [Library; 3] = [ENDLESS.library, ONE2MANY.library, ROOM.library];
