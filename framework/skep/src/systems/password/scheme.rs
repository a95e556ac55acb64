//! The hash formats that Skep writes and reads, and the costs that it accepts.

use std::ops::RangeInclusive;

use argon2::{ARGON2ID_IDENT, Algorithm, Argon2, Block, Params, PasswordHash, Version};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use subtle::ConstantTimeEq;

use super::Verdict;
use crate::BoxError;

const CURRENT: Params = Params::DEFAULT;
const MAX_MEMORY_KIB: u32 = 256 * 1024;
const MAX_PASSES: u32 = 10;
const MAX_LANES: u32 = 16;
const BCRYPT_COSTS: RangeInclusive<u32> = 4..=15;

/// glibc keeps freed blocks of up to 32 MiB, one for each thread that has hashed. A larger one
/// goes straight back to the system, and the part that is never written costs nothing.
const RESERVED_BLOCKS: usize = 33 * 1024;

pub(super) fn hash(password: &str) -> Result<String, BoxError> {
    let salt: [u8; 16] = rand::random();
    let output = argon2id(password, &salt, &CURRENT)?;
    let (salt, output) = (STANDARD_NO_PAD.encode(salt), STANDARD_NO_PAD.encode(output));
    Ok(format!("$argon2id$v=19${CURRENT}${salt}${output}"))
}

/// What a password column holds.
pub(super) enum Stored {
    Argon2id { params: Params, salt: Vec<u8>, output: Vec<u8> },
    Bcrypt(String),
    Unusable,
}

impl Stored {
    pub(super) fn read(column: &str) -> Self {
        // Spring Security names the scheme first.
        let column = column.strip_prefix("{bcrypt}").unwrap_or(column);
        Self::read_argon2id(column).or_else(|| Self::read_bcrypt(column)).unwrap_or(Self::Unusable)
    }

    fn read_argon2id(column: &str) -> Option<Self> {
        let hash = PasswordHash::new(column).ok()?;
        let params = Params::try_from(&hash).ok()?;
        let (salt, output) = (hash.salt?.to_vec(), hash.hash?.as_bytes().to_vec());
        let usable = hash.algorithm == ARGON2ID_IDENT
            && hash.version == Some(Version::V0x13.into())
            && params.m_cost() <= MAX_MEMORY_KIB
            && params.t_cost() <= MAX_PASSES
            && params.p_cost() <= MAX_LANES;
        usable.then_some(Self::Argon2id { params, salt, output })
    }

    fn read_bcrypt(column: &str) -> Option<Self> {
        let cost = column.parse::<bcrypt::HashParts>().ok()?.get_cost();
        // `$2x$` marks the hashes of a faulty implementation.
        let usable = BCRYPT_COSTS.contains(&cost) && !column.starts_with("$2x$");
        usable.then(|| Self::Bcrypt(column.to_owned()))
    }

    pub(super) fn verify(&self, password: &str) -> Result<Verdict, BoxError> {
        let (right, current) = match self {
            Self::Argon2id { params, salt, output } => {
                let work = |params: &Params| params.m_cost() * params.t_cost();
                let current = params.m_cost() >= CURRENT.m_cost() && work(params) >= work(&CURRENT);
                (argon2id(password, salt, params)?.ct_eq(output).into(), current)
            }
            Self::Bcrypt(hash) => (bcrypt::verify(password, hash)?, false),
            Self::Unusable => {
                // The same work as for a real hash, so timing does not tell which accounts exist.
                std::hint::black_box(hash(password)?);
                (false, false)
            }
        };
        Ok(match (right, current) {
            (false, _) => Verdict::Wrong,
            (true, true) => Verdict::Right,
            (true, false) => Verdict::RightButOutdated,
        })
    }
}

fn argon2id(password: &str, salt: &[u8], params: &Params) -> Result<Vec<u8>, BoxError> {
    let mut memory = Vec::new();
    memory.try_reserve_exact(params.block_count().max(RESERVED_BLOCKS))?;
    memory.resize(params.block_count(), Block::new());
    let mut output = vec![0; params.output_len().unwrap_or(Params::DEFAULT_OUTPUT_LEN)];
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params.clone())
        .hash_password_into_with_memory(password.as_bytes(), salt, &mut output, memory)?;
    Ok(output)
}

#[cfg(test)]
mod tests {
    use argon2::{PasswordHasher, PasswordVerifier};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// "allmine", the known answer in the tests of golang.org/x/crypto/bcrypt.
    const FROM_GO: &str = "$2a$10$XajjQvNhvvRt5GSeFk1xFeyqRrsxkhBkUiQeg0dt.wU1qD4aFDcga";

    fn verify(password: &str, column: &str) -> Verdict {
        Stored::read(column).verify(password).unwrap()
    }

    fn made_elsewhere(algorithm: Algorithm, memory: u32, passes: u32) -> String {
        let params = Params::new(memory, passes, 1, None).unwrap();
        let hasher = Argon2::new(algorithm, Version::V0x13, params);
        hasher.hash_password_with_salt(b"secret", b"sixteen bytes...").unwrap().to_string()
    }

    #[test]
    fn other_argon2_readers_accept_our_hashes() {
        let ours = hash("secret").unwrap();
        assert!(Argon2::default().verify_password(b"secret", ours.as_str()).is_ok());
    }

    #[test]
    fn bcrypt_from_go_verifies_and_is_outdated() {
        assert_eq!(verify("allmine", FROM_GO), Verdict::RightButOutdated);
        assert_eq!(verify("allyours", FROM_GO), Verdict::Wrong);
    }

    #[test]
    fn weaker_argon2id_is_outdated_and_stronger_is_kept() {
        let weak = made_elsewhere(Algorithm::Argon2id, 64, 1);
        let strong = made_elsewhere(Algorithm::Argon2id, 20 * 1024, 3);
        assert_eq!(verify("secret", &weak), Verdict::RightButOutdated);
        assert_eq!(verify("secret", &strong), Verdict::Right);
    }

    #[test]
    fn anything_else_never_verifies() {
        for column in ["", "!", "secret", "5ebe2294ecd0e0f08eab7690d2a6ee69", &FROM_GO[..59]] {
            assert_eq!(verify(column, column), Verdict::Wrong, "{column}");
        }
        assert_eq!(verify("secret", &made_elsewhere(Algorithm::Argon2i, 64, 1)), Verdict::Wrong);
        let whole = made_elsewhere(Algorithm::Argon2id, 64, 1);
        assert_eq!(verify("secret", whole.rsplit_once('$').unwrap().0), Verdict::Wrong);
    }

    #[test]
    fn absurd_costs_are_never_computed() {
        let argon2id = made_elsewhere(Algorithm::Argon2id, 1024, 1);
        for column in [
            argon2id.replace("m=1024", "m=4294967295"),
            argon2id.replace("t=1", "t=4294967295"),
            argon2id.replace("p=1", "p=64"),
            argon2id.replace("p=1", "p=4294967295"),
            FROM_GO.replace("$10$", "$31$"),
            FROM_GO.replace("$10$", "$00$"),
        ] {
            assert!(matches!(Stored::read(&column), Stored::Unusable), "{column}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn whatever_is_accepted_has_a_bounded_cost(
            column in r"\$argon2id\$v=19\$m=[0-9]{1,10},t=[0-9]{1,2},p=[0-9]{1,10}\$A{22}\$A{43}|\PC{0,70}"
        ) {
            if let Stored::Argon2id { params, .. } = Stored::read(&column) {
                prop_assert!(params.block_count() <= 256 * 1024 && params.t_cost() <= 10);
            }
        }
    }
}
