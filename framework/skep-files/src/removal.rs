//! Removes the files that nothing uses: at once when asked, and otherwise in the sweep.
//!
//! The row goes first, because the database may refuse that. `skep_file_contents` remembers the
//! content until the store has removed it too.

use chrono::Utc;
use skep::orm::{self, Filter, schema};
use skep::prelude::*;

use crate::StoredFile;
use crate::settings::Settings;
use crate::store::Store;

const BATCH: u64 = 200;
/// After this many failures in a row the store is taken to be down, and the sweep ends.
const PATIENCE: u32 = 20;

#[derive(Model)]
#[model(table = "skep_file_contents")]
struct Content {
    #[model(key, length = 32)]
    storage_key: String,
    file_id: i64,
}

impl StoredFile {
    /// Removes a file now, unless a row refers to it. `None` does nothing.
    ///
    /// Call it after your transaction has ended. A failure is logged, and the sweep tries again.
    pub async fn discard(site: &Site, id: impl Into<Option<i64>>) {
        let Some(id) = id.into() else { return };
        if let Err(error) = discard(site, id).await {
            tracing::warn!("cannot remove the file {id} now, so the sweep will: {error}");
        }
    }
}

async fn discard(site: &Site, id: i64) -> Result<(), BoxError> {
    let (db, store) = (site.db(), Store::of(site)?);
    match delete_row(db, id, &unused(db).await?).await? {
        Some(file) => remove_content(db, &store, &file.storage_key).await,
        None => Ok(()),
    }
}

pub(crate) async fn expect_content(db: &dyn Executor, file: &StoredFile) -> orm::Result<()> {
    Content { storage_key: file.storage_key.clone(), file_id: file.id }.insert(db).await.map(drop)
}

/// Cleans up after a failed write. A bucket may yet finish it, so the sweep removes the content again.
pub(crate) async fn abandon(site: &Site, store: &Store, file: &StoredFile) {
    _ = file.delete(site.db()).await;
    if store.is_local() {
        _ = store.remove(&file.storage_key).await;
    }
}

pub(crate) async fn sweep(site: Site) -> Result<(), BoxError> {
    let (db, store) = (site.db(), Store::of(&site)?);
    let before = Utc::now() - site.service::<Settings>()?.grace()?;
    let mut after = 0;
    loop {
        // Read for each batch, because a migration may add a reference meanwhile.
        let unused = unused(db).await?;
        let old = StoredFile::CREATED_AT.lt(before).and(StoredFile::ID.gt(after));
        let query = StoredFile::query().filter(old).filter(Filter::raw(sql(unused.clone())));
        let files = query.order_by(StoredFile::ID).limit(BATCH).all(db).await?;
        let Some(last) = files.last() else { break };
        after = last.id;
        for file in &files {
            delete_row(db, file.id, &unused).await?;
        }
    }
    sweep_contents(db, &store).await
}

/// Removes every content whose row has gone, in whatever way.
async fn sweep_contents(db: &Db, store: &Store) -> Result<(), BoxError> {
    const IS_LEFT: &str =
        "NOT EXISTS (SELECT 1 FROM skep_files WHERE skep_files.id = skep_file_contents.file_id)";
    let (mut after, mut outcome, mut failures) = (String::new(), Ok(()), 0);
    loop {
        let query = Content::query().filter(Content::STORAGE_KEY.gt(after.as_str()));
        let query = query.filter(Filter::raw(sql(IS_LEFT))).order_by(Content::STORAGE_KEY);
        let contents = query.limit(BATCH).all(db).await?;
        if contents.is_empty() {
            return outcome;
        }
        for Content { storage_key, .. } in contents {
            match remove_content(db, store, &storage_key).await {
                Ok(()) => failures = 0,
                Err(error) if failures + 1 == PATIENCE => return Err(error),
                Err(error) => (outcome, failures) = (Err(error), failures + 1),
            }
            after = storage_key;
        }
    }
}

/// The condition, in SQL, that no row refers to a file.
async fn unused(db: &Db) -> orm::Result<String> {
    let referrers = schema::referrers::<StoredFile>(db).await?;
    let conditions = referrers.iter().map(|(table, column)| {
        format!(" AND NOT EXISTS (SELECT 1 FROM {table} r WHERE r.{column} = skep_files.id)")
    });
    Ok(conditions.fold("1 = 1".to_owned(), |all, one| all + &one))
}

async fn delete_row(db: &Db, id: i64, unused: &str) -> orm::Result<Option<StoredFile>> {
    let (transaction, row) =
        (db.begin().await?, || StoredFile::query().filter(StoredFile::ID.eq(id)));
    // The lock waits for whoever is adding a reference, and only a later statement sees theirs.
    // Without it, a key that cascades would take their new row along.
    row().for_update().first(&transaction).await?;
    let file = row().filter(Filter::raw(sql(unused.to_owned()))).first(&transaction).await?;
    if let Some(file) = &file {
        match file.delete(&transaction).await {
            Err(orm::Error::ForeignKeyViolation(_)) => return Ok(None),
            deleted => deleted?,
        };
    }
    transaction.commit().await.map(|()| file)
}

async fn remove_content(db: &Db, store: &Store, key: &str) -> Result<(), BoxError> {
    store.remove(key).await?;
    Content::query().filter(Content::STORAGE_KEY.eq(key)).delete(db).await?;
    Ok(())
}
