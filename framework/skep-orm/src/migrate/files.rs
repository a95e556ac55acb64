//! Reads migration files: `sqlite/20260101000000_create_users.up.sql` and its `.down.sql`.

use std::collections::BTreeMap;

use sqlx::migrate::{Migration, MigrationType};
use sqlx::{AssertSqlSafe, SqlSafeStr};

use super::code::Code;
use super::owner::Owner;
use crate::{Engine, Error, Result};

pub(super) struct Pair {
    pub(super) owner: Owner,
    pub(super) up: Migration,
    pub(super) down: Migration,
    /// Of the up file and the down file.
    pub(super) paths: [String; 2],
    /// What runs instead, if the migration is Rust code. Its SQL is then only a comment.
    pub(super) code: Option<Code>,
}

impl Pair {
    pub(super) fn label(&self) -> String {
        format!("{}_{}", self.up.version, self.owner.qualify(&self.up.description))
    }
}

/// One engine's migrations, oldest first.
pub(super) fn read(
    files: &[(&str, &[u8])],
    code: &[Code],
    engine: Engine,
    owner: Owner,
) -> Result<Vec<Pair>> {
    let mut found: BTreeMap<i64, [Option<(Migration, String)>; 2]> = BTreeMap::new();
    for (path, bytes) in files.iter().filter(|(path, _)| path.ends_with(".sql")) {
        let Some((_, name)) = path.split_once('/').filter(|(folder, _)| *folder == engine.name())
        else {
            continue;
        };
        let refuse = |problem: &str| Error::other(format!("the migration {path} {problem}"));
        let migration = parse(name, bytes).map_err(refuse)?;
        let slot = &mut found.entry(migration.version).or_default()
            [usize::from(migration.migration_type.is_down_migration())];
        if slot.replace((migration, path.to_string())).is_some() {
            return Err(refuse("has the same version as another; give it a number of its own"));
        }
    }
    if found.is_empty() && files.iter().any(|(path, _)| path.ends_with(".sql")) {
        let name = engine.name();
        return Err(Error::other(format!(
            "there are no migrations for {name}; add them in migrations/{name}, or use another database"
        )));
    }
    let pair = |(version, halves): (i64, [Option<(Migration, String)>; 2])| match halves {
        [Some((up, up_path)), Some((down, down_path))] => {
            Ok(Pair { owner, up, down, paths: [up_path, down_path], code: None })
        }
        [up, _] => {
            let (engine, missing) = (engine.name(), if up.is_some() { "down" } else { "up" });
            Err(Error::other(format!(
                "the {engine} migration {version} has no .{missing}.sql file; add it"
            )))
        }
    };
    let mut pairs = found.into_iter().map(pair).collect::<Result<Vec<_>>>()?;
    for code in code {
        let Err(place) = pairs.binary_search_by_key(&code.version, |pair| pair.up.version) else {
            return Err(Error::other(format!(
                "the migration {}_{} has the same version as another; give it a number of its own",
                code.version, code.name
            )));
        };
        let [up, down] = [MigrationType::ReversibleUp, MigrationType::ReversibleDown].map(|kind| {
            // The checksum in the history is that of this text, so it must never change.
            Migration::new(code.version, code.name.into(), kind, "-- Rust\n".into_sql_str(), false)
        });
        pairs.insert(
            place,
            Pair { owner, up, down, paths: Default::default(), code: Some(code.clone()) },
        );
    }
    Ok(pairs)
}

fn parse(name: &str, bytes: &[u8]) -> Result<Migration, &'static str> {
    const FORM: &str = "is misnamed; call it VERSION_name.up.sql or VERSION_name.down.sql";
    let kind = MigrationType::from_filename(name);
    let stem = name.strip_suffix(kind.suffix()).filter(|_| kind.is_reversible()).ok_or(FORM)?;
    let (version, description) = stem.split_once('_').ok_or(FORM)?;
    let sql = text(bytes).ok_or("is not UTF-8; save it as UTF-8")?;
    let no_transaction = sql.starts_with("-- no-transaction");
    let (version, sql) = (version.parse().map_err(|_| FORM)?, AssertSqlSafe(sql).into_sql_str());
    Ok(Migration::new(version, description.to_owned().into(), kind, sql, no_transaction))
}

/// The same text however an editor saved it, so that its checksum is the same too.
fn text(bytes: &[u8]) -> Option<String> {
    // UTF-8, or what a byte-order mark says.
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    (!is_damaged).then(|| text.replace("\r\n", "\n").trim_end().to_owned() + "\n")
}
