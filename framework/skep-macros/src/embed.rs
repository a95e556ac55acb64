//! `embed!`: lists a folder's files for `include_bytes!`.

use std::path::{Path, PathBuf};
use std::{env, io};

use proc_macro2::TokenStream;
use quote::quote;
use syn::LitStr;
use walkdir::WalkDir;

pub(crate) fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let folder = folder.join(syn::parse2::<LitStr>(input.clone())?.value());
    let (folder, files) = (folder.to_string_lossy(), files(input)?);
    // A debug build reads the disk only, so that editing a view never causes a rebuild.
    Ok(quote! {{
        #[cfg(debug_assertions)]
        const FILES: ::skep::Embedded = ::skep::Embedded::in_folder(#folder);
        #[cfg(not(debug_assertions))]
        const FILES: ::skep::Embedded = ::skep::Embedded::new(#files);
        FILES
    }})
}

/// A slice of the names and contents of the files in the folder that `input` names.
pub(crate) fn files(input: TokenStream) -> syn::Result<TokenStream> {
    let literal: LitStr = syn::parse2(input)?;
    let folder =
        PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(literal.value());
    let files = list(&folder).map_err(|error| {
        let message = format!(
            "cannot embed {}: {error}; the path starts at this crate's Cargo.toml",
            folder.display()
        );
        syn::Error::new(literal.span(), message)
    })?;
    let (names, paths): (Vec<_>, Vec<_>) = files.into_iter().unzip();

    Ok(quote!(&[#((#names, ::core::include_bytes!(#paths))),*]))
}

/// Each file's `/`-separated name in the folder, and its full path.
fn list(folder: &Path) -> io::Result<Vec<(String, String)>> {
    let top = folder.canonicalize()?;
    // walkdir would take a plain file for an empty folder.
    top.read_dir()?;
    let walk = WalkDir::new(&top).follow_links(true).into_iter();
    let mut files = Vec::new();
    for entry in walk.filter_entry(|entry| served(&top, entry.path()).is_some()) {
        match entry {
            Ok(entry) if entry.file_type().is_file() => files.extend(served(&top, entry.path())),
            Ok(_) => {}
            Err(error) if error.loop_ancestor().is_some() => {}
            Err(error) if error.path().is_some_and(|path| served(&top, path).is_none()) => {}
            Err(error) => return Err(error.into()),
        }
    }
    files.sort();
    Ok(files)
}

/// The name and full path, if it would be served from disk: no dotfile, and no link to the outside.
fn served(top: &Path, path: &Path) -> Option<(String, String)> {
    let real = path.canonicalize().ok()?;
    let (name, inside) = (path.strip_prefix(top).ok()?, real.strip_prefix(top).ok()?);
    let is_hidden = name.iter().chain(inside).any(|part| part.as_encoded_bytes().starts_with(b"."));
    let parts: Vec<_> = name.iter().map(|part| part.to_string_lossy()).collect();
    (!is_hidden).then(|| (parts.join("/"), real.to_string_lossy().into_owned()))
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn dotfiles_loops_and_links_to_the_outside_are_left_out() {
        let top = env::temp_dir().join(format!("skep-embed-{}", std::process::id()));
        let folder = top.join("static");
        fs::create_dir_all(folder.join("css")).unwrap();
        for file in ["outside", "static/.env", "static/css/app.css"] {
            fs::write(top.join(file), "").unwrap();
        }
        for (link, target) in
            [("broken", "missing"), ("own", "own"), ("up", ".."), ("style", "css")]
        {
            symlink(target, folder.join(link)).unwrap();
        }
        for (link, target) in
            [("out", "../outside"), ("env", ".env"), ("css/up", ".."), ("main.css", "css/app.css")]
        {
            symlink(target, folder.join(link)).unwrap();
        }

        let (files, of_a_file) = (list(&folder), list(&top.join("outside")));
        fs::remove_dir_all(top).unwrap();
        let names: Vec<_> = files.unwrap().into_iter().map(|(name, _)| name).collect();
        assert_eq!(names, ["css/app.css", "main.css", "style/app.css"]);
        assert!(of_a_file.is_err());
    }
}
