//! Holds Windows binaries to the DLLs that every Windows 10 has. A plugin that needs another is
//! skipped by hosts, mostly without a word.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use goblin::pe::PE;

use crate::workspace;

const SYSTEM_DLLS: &str = "advapi32 bcrypt bcryptprimitives combase comctl32 dbghelp dwmapi gdi32 \
    imm32 kernel32 msvcrt ntdll ole32 oleaut32 opengl32 propsys psapi rpcrt4 shell32 shlwapi user32 \
    userenv uxtheme ws2_32";

/// Fails if a binary under `folder` needs any other DLL, such as a compiler's runtime.
pub fn check(folder: &Path) -> Result<()> {
    for file in workspace::files_under(folder)? {
        let (bytes, name) = (fs::read(folder.join(&file))?, file.display());
        if bytes.starts_with(b"MZ") {
            let binary = PE::parse(&bytes).with_context(|| format!("could not read {name}"))?;
            let mut dlls = binary.libraries;
            dlls.retain(|dll| !comes_with_windows(dll));
            ensure!(
                dlls.is_empty(),
                "{name} needs {dlls:?}, which Windows lacks"
            );
        }
    }
    Ok(())
}

fn comes_with_windows(dll: &str) -> bool {
    let dll = dll.to_lowercase();
    let name = dll.trim_end_matches(".dll");
    name.starts_with("api-ms-win-") || SYSTEM_DLLS.split(' ').any(|known| known == name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compilers_runtimes_are_refused() {
        for dll in [
            "VCRUNTIME140.dll",
            "libgcc_s_seh-1.dll",
            "libwinpthread-1.dll",
        ] {
            assert!(!comes_with_windows(dll), "{dll}");
        }
        for dll in ["KERNEL32.dll", "api-ms-win-core-synch-l1-2-0.dll"] {
            assert!(comes_with_windows(dll), "{dll}");
        }
    }
}
