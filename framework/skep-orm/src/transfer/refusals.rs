//! The reasons not to start a copy, which are all found before the target is changed.

use std::path::Path;

use super::session::Session;
use crate::schema::catalog::{self, Sort};
use crate::{Db, Engine, Error, Executor, Migrations, Result, Uuid, sql};

pub(super) async fn check_source(source: &Db, all: &[&Migrations]) -> Result<()> {
    let mut pending = Vec::new();
    for migrations in all {
        let explain = |cause| Error::other(format!("in the source, {cause}"));
        pending.extend(
            migrations.verify(source).await.map_err(explain)?.into_iter().map(|it| it.name),
        );
    }
    if pending.is_empty() {
        return Ok(());
    }
    let pending = pending.join(", ");
    Err(Error::other(format!("the source has pending migrations: {pending}; run `migrate` first")))
}

/// `snapshot` is the source's open transaction.
pub(super) async fn check_target(source: &Db, snapshot: &Session, target: &Db) -> Result<()> {
    let session = Session::open(target).await?;
    let check = async {
        let is_source = match (source.0.address.file(), target.0.address.file()) {
            (Some(one), Some(other)) => is_same_file(one, other).map_err(Error::other)?,
            _ => source.engine() == target.engine() && is_same_schema(snapshot, &session).await?,
        };
        if is_source {
            return Err(Error::other("the target is the source itself; name an empty database"));
        }
        refuse_rows(&session).await
    };
    let outcome = check.await;
    session.close().await;
    outcome
}

async fn refuse_rows(target: &Session) -> Result<()> {
    let mut filled = Vec::new();
    for (name, sort) in catalog::list(target).await? {
        if sort != Sort::View && !catalog::is_history(&name) && target.has_rows(&name).await? {
            filled.push(format!("`{name}`"));
        }
    }
    if filled.is_empty() {
        return Ok(());
    }
    let filled = filled.join(", ");
    Err(Error::other(format!(
        "the target has rows in {filled}, and is left as it is; name an empty database"
    )))
}

fn is_same_file(one: &Path, other: &Path) -> std::io::Result<bool> {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().map(|file| (file.dev(), file.ino()))
    };
    #[cfg(not(unix))]
    let identity = Path::canonicalize;
    Ok(identity(one)? == identity(other)?)
}

/// A server has many addresses, but only the same server knows of a lock that was taken on it.
async fn is_same_schema(source: &Session, target: &Session) -> Result<bool> {
    let number = Uuid::new_v4().as_u64_pair().0 >> 1;
    let ask = || {
        sql(match source.engine() {
            Engine::Postgres => format!(
                "SELECT pg_try_advisory_xact_lock({number}), \
                 COALESCE(to_regclass('_sqlx_migrations')::oid::text, current_schema()::text)"
            ),
            _ => format!("SELECT GET_LOCK('skep copy {number}', 0), DATABASE()"),
        })
    };
    let (_, own): (bool, Option<String>) = ask().fetch_one(source).await?;
    let (is_free, other): (bool, Option<String>) = ask().fetch_one(target).await?;
    Ok(!is_free && own == other)
}
