//! `embed!`: lists a folder's files for `include_bytes!`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use proc_macro2::TokenStream;
use quote::quote;
use syn::LitStr;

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
    let mut files = Vec::new();
    walk(&mut vec![folder.canonicalize()?], "", &mut files)?;
    files.sort();
    Ok(files)
}

/// Lists the last folder of `chain`, which runs from the top folder down.
fn walk(
    chain: &mut Vec<PathBuf>,
    prefix: &str,
    files: &mut Vec<(String, String)>,
) -> io::Result<()> {
    for entry in fs::read_dir(&chain[chain.len() - 1])? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        // What would not be served from disk is left out: dotfiles, and links that lead outside.
        let Ok(path) = entry.path().canonicalize() else { continue };
        let Ok(inside) = path.strip_prefix(&chain[0]) else { continue };
        if is_hidden(Path::new(&name)) || is_hidden(inside) || chain.contains(&path) {
            continue;
        }
        if path.is_dir() {
            chain.push(path);
            walk(chain, &format!("{name}/"), files)?;
            chain.pop();
        } else if path.is_file() {
            files.push((name, path.to_string_lossy().into_owned()));
        }
    }
    Ok(())
}

fn is_hidden(path: &Path) -> bool {
    path.iter().any(|part| part.as_encoded_bytes().starts_with(b"."))
}

#[cfg(all(test, unix))]
mod tests {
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
            [("out", "../outside"), ("env", ".env"), ("css/up", ".."), ("main.css", "css/app.css")]
        {
            symlink(target, folder.join(link)).unwrap();
        }

        let files = list(&folder);
        fs::remove_dir_all(top).unwrap();
        let names: Vec<_> = files.unwrap().into_iter().map(|(name, _)| name).collect();
        assert_eq!(names, ["css/app.css", "main.css"]);
    }
}
