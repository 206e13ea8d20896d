//! Imports run one way: between the crate's modules, and between its files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Item, UseTree, Visibility};

/// Each imports only from those before it.
const LAYERS: &str =
    "crate signal parameter processor variation texture sustain room live repair legacy";
/// A released call lends out a struct, which the engine must therefore hold.
const EXCEPTION: [&str; 2] = [
    "crate::variation::play::one2many",
    "crate::legacy::variation::settings",
];

type Names = Vec<String>;

/// One file, without its tests.
#[derive(Default)]
struct Module {
    children: Names,
    defined: Names,
    /// What each `use` calls its path; `*` for a glob.
    imported: Vec<(String, Names)>,
    /// Every path that its own code names. A re-export is no use of its own.
    named: Vec<Names>,
}

impl Module {
    fn import(&mut self, tree: &UseTree, mut path: Names, is_export: bool) {
        let (name, last) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(&step.tree, path, is_export);
            }
            UseTree::Group(group) => {
                return (group.items.iter()).for_each(|t| self.import(t, path.clone(), is_export));
            }
            UseTree::Name(own) if own.ident == "self" => (path[path.len() - 1].clone(), None),
            UseTree::Name(own) => (own.ident.to_string(), Some(&own.ident)),
            UseTree::Rename(own) => (own.rename.to_string(), Some(&own.ident)),
            UseTree::Glob(_) => ("*".into(), None),
        };
        path.extend(last.map(ToString::to_string));
        if !is_export {
            let glob = (name == "*").then(|| name.clone());
            self.named.push(path.iter().cloned().chain(glob).collect());
        }
        self.imported.push((name, path));
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        let is_test = |attribute: &syn::Attribute| {
            (attribute.meta.require_list()).is_ok_and(|list| list.tokens.to_string() == "test")
        };
        let name = match item {
            Item::Mod(module) if module.attrs.iter().any(is_test) => return,
            Item::Mod(module) if module.content.is_none() => {
                return self.children.push(module.ident.to_string());
            }
            Item::Use(own) => {
                let is_export = !matches!(own.vis, Visibility::Inherited);
                return self.import(&own.tree, Vec::new(), is_export);
            }
            Item::Const(own) => Some(&own.ident),
            Item::Enum(own) => Some(&own.ident),
            Item::Fn(own) => Some(&own.sig.ident),
            Item::Struct(own) => Some(&own.ident),
            Item::Trait(own) => Some(&own.ident),
            Item::Type(own) => Some(&own.ident),
            _ => None,
        };
        self.defined.extend(name.map(ToString::to_string));
        visit::visit_item(self, item);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let names: Names = path.segments.iter().map(|s| s.ident.to_string()).collect();
        // A lone lower-case name may be a variable.
        if names.len() > 1 || names[0].starts_with(char::is_uppercase) {
            self.named.push(names);
        }
        visit::visit_path(self, path);
    }
}

/// Where a path leads: to a module, or to an item of one.
enum Target {
    Module(String),
    Item(String),
}

#[derive(Default)]
struct Crate(BTreeMap<String, Module>);

impl Crate {
    fn add(&mut self, name: &str, source_of: &dyn Fn(&str) -> String) {
        let mut module = Module::default();
        module.visit_file(&syn::parse_file(&source_of(name)).unwrap());
        for child in &module.children {
            self.add(&format!("{name}::{child}"), source_of);
        }
        self.0.insert(name.into(), module);
    }

    fn resolve(&self, from: &str, path: &[String], depth: usize) -> Option<Target> {
        let mut module = from.to_owned();
        for (index, name) in path.iter().enumerate() {
            module = match name.as_str() {
                "crate" => name.clone(),
                "self" => module,
                "super" => module.rsplit_once("::")?.0.into(),
                _ => match self.look_up(&module, name, depth) {
                    Some(Target::Module(inner)) => inner,
                    // What a macro declares cannot be seen.
                    None if index > 0 => return Some(Target::Item(module)),
                    found => return found,
                },
            };
        }
        Some(Target::Module(module))
    }

    fn look_up(&self, module: &str, name: &String, depth: usize) -> Option<Target> {
        let own = self.0.get(module).filter(|_| depth < 8)?;
        if own.children.contains(name) {
            return Some(Target::Module(format!("{module}::{name}")));
        } else if own.defined.contains(name) {
            return Some(Target::Item(module.into()));
        } else if let Some((_, path)) = own.imported.iter().find(|(alias, _)| alias == name) {
            return self.resolve(module, path, depth + 1);
        }
        let mut globs = own
            .imported
            .iter()
            .filter(|(alias, _)| alias == "*" && name != "*");
        globs.find_map(|(_, path)| match self.resolve(module, path, depth + 4)? {
            Target::Module(inner) => self.look_up(&inner, name, depth + 1),
            Target::Item(_) => None,
        })
    }

    /// The other modules whose items `from` uses.
    fn imports(&self, from: &str) -> BTreeSet<String> {
        let owner = |path: &Names| match self.resolve(from, path, 0)? {
            Target::Item(owner) if owner != from => Some(owner),
            _ => None,
        };
        self.0[from].named.iter().filter_map(owner).collect()
    }

    fn faults(&self) -> Names {
        let imports: BTreeMap<_, _> = self.0.keys().map(|m| (m, self.imports(m))).collect();
        let layer = |module: &str| {
            let top = module.split("::").nth(1).unwrap_or("crate");
            LAYERS.split(' ').position(|own| own == top).expect(top)
        };
        let mut faults = Vec::new();
        for (&from, direct) in &imports {
            for to in direct {
                let (mut reached, mut open) = (BTreeSet::new(), vec![to]);
                while let Some(next) = open.pop() {
                    open.extend(imports[next].iter().filter(|m| reached.insert(*m)));
                }
                if reached.contains(from) {
                    faults.push(format!("{from} imports {to}, which leads back to it"));
                } else if layer(to) > layer(from) && [from, to] != EXCEPTION
                    || from.contains("::analysis") && to.contains("::play::")
                {
                    faults.push(format!("{from} imports {to}, which comes after it"));
                }
            }
        }
        faults
    }
}

#[test]
fn imports_run_one_way() {
    let mut dsp = Crate::default();
    dsp.add("crate", &|name| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(name.replacen("crate", "src", 1).replace("::", "/"));
        let files = [
            path.with_extension("rs"),
            path.join("mod.rs"),
            path.join("lib.rs"),
        ];
        files
            .iter()
            .find_map(|file| fs::read_to_string(file).ok())
            .expect(name)
    });
    let faults = dsp.faults();
    assert!(dsp.0.len() > 100 && faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_circle_is_seen_through_re_exports_and_globs() {
    let mut sample = Crate::default();
    sample.add("crate", &|name| {
        String::from(match name {
            "crate" => "mod signal; mod room;",
            "crate::signal" => "fn hum() { crate::room::Hall::new(); }",
            "crate::room" => "mod hall; mod wall; pub use hall::Hall; pub use wall::*;",
            "crate::room::hall" => "use super::Wall; pub struct Hall(Wall);",
            _ => "use crate::room; pub struct Wall(Box<room::Hall>);",
        })
    });
    let expected = [
        "crate::room::hall imports crate::room::wall, which leads back to it",
        "crate::room::wall imports crate::room::hall, which leads back to it",
        "crate::signal imports crate::room::hall, which comes after it",
    ];
    assert_eq!(sample.faults(), expected);
}
