//! The app's secret key, and the keys derived from it.

use std::io::{self, Write};
use std::path::Path;
use std::{fmt, fs};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};

use crate::BoxError;
use crate::base::config::{Config, MIN_SECRET_LENGTH};

pub(crate) const KEY_FILE: &str = "data/secret_key";

/// Makes one key per purpose, so that a value signed for one use is worthless for another.
#[derive(Clone)]
pub(crate) struct Keys(hmac::Key);

impl Keys {
    /// Uses `secret_key`, else the key in `data/`, which the first start generates.
    pub(crate) fn load(config: &Config) -> Result<Self, BoxError> {
        if let Some(secret) = &config.secret_key {
            return Ok(Self::new(secret.expose()));
        }
        let path = config.root.join(KEY_FILE);
        let secret = read_or_generate(&path).map_err(|error| {
            format!(
                "cannot keep the secret key in {}: {error}; make it accessible, or set secret_key",
                path.display()
            )
        })?;
        if secret.trim().chars().count() < MIN_SECRET_LENGTH {
            return Err(format!(
                "the secret key in {} is shorter than {MIN_SECRET_LENGTH} characters; \
                 delete the file to get a new key, which signs everyone out",
                path.display()
            )
            .into());
        }
        Ok(Self::new(secret.trim()))
    }

    fn new(secret: &str) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA512, secret.as_bytes()))
    }

    pub(crate) fn derive(&self, purpose: &str) -> [u8; 64] {
        let mut key = [0; 64];
        key.copy_from_slice(hmac::sign(&self.0, purpose.as_bytes()).as_ref());
        key
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys").finish_non_exhaustive()
    }
}

fn read_or_generate(path: &Path) -> io::Result<String> {
    match fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        result => return result,
    }
    let mut random = [0; 48];
    SystemRandom::new().fill(&mut random).map_err(|_| io::Error::other("no randomness"))?;

    // The file gets its name only once it is whole, and only if no other process was first.
    // A temporary file is readable by its owner alone.
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(file, "{}", URL_SAFE_NO_PAD.encode(random))?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => Err(failure.error),
        _ => fs::read_to_string(path),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::config::Sources;

    fn config(root: &Path, overrides: &[(&str, &str)]) -> Config {
        let overrides = overrides.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        Config::load(&Sources { root: Some(root.into()), overrides, ..Sources::default() }, &[])
            .unwrap()
    }

    #[test]
    fn starts_that_race_agree_on_one_private_key() {
        let root = tempfile::tempdir().unwrap();
        let config = config(root.path(), &[]);
        let start = std::sync::Barrier::new(8);
        let load = || {
            start.wait();
            Keys::load(&config).unwrap().derive("session")
        };
        let keys: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..8).map(|_| scope.spawn(load)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });

        assert!(keys.iter().all(|key| *key == keys[0]));
        assert_eq!(fs::read_dir(root.path().join("data")).unwrap().count(), 1);
        #[cfg(unix)]
        {
            use std::os::unix::fs::PermissionsExt;
            let mode = fs::metadata(root.path().join(KEY_FILE)).unwrap().permissions().mode();
            assert_eq!(mode & 0o777, 0o600);
        }
    }

    #[test]
    fn each_app_and_purpose_has_its_own_key() {
        let (one, other) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let keys = Keys::load(&config(one.path(), &[])).unwrap();
        assert_ne!(keys.derive("session"), keys.derive("xsrf"));
        let other = Keys::load(&config(other.path(), &[])).unwrap();
        assert_ne!(keys.derive("session"), other.derive("session"));
    }

    #[test]
    fn the_generated_key_can_move_into_the_setting() {
        let (one, other) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let generated = Keys::load(&config(one.path(), &[])).unwrap();
        let text = fs::read_to_string(one.path().join(KEY_FILE)).unwrap();
        let set = Keys::load(&config(other.path(), &[("secret_key", text.trim())])).unwrap();
        assert_eq!(generated.derive("session"), set.derive("session"));
        assert!(!other.path().join("data").exists());
    }

    #[test]
    fn a_truncated_key_file_is_refused() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir(root.path().join("data")).unwrap();
        fs::write(root.path().join(KEY_FILE), "short").unwrap();
        let error = Keys::load(&config(root.path(), &[])).unwrap_err().to_string();
        assert!(error.contains("shorter than 32"), "{error}");
    }
}
