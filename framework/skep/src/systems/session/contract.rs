//! The rules that every provider must keep, as a test.

use futures_util::future::{join, try_join_all};

use super::lifetime::now;
use super::provider::if_counted;
use super::store::id_of;
use super::{Provider, Record};
use crate::BoxError;

const MINUTE: i64 = 60_000;

/// Checks a provider against the rules that Skep relies on, and names the first that it breaks.
///
/// Give it an empty store. It leaves it empty.
pub async fn check_provider(provider: &impl Provider) -> Result<(), BoxError> {
    stores_and_changes(provider).await?;
    never_revives(provider).await?;
    collects(provider).await
}

async fn stores_and_changes(provider: &impl Provider) -> Result<(), BoxError> {
    let id = id_of("stored");
    require(provider.load(&id).await?.is_none(), "load finds nothing under an unknown id")?;

    let first = Record::new(r#"{"text":"蜂 🐝 ' \\ \u0000 ?"}"#.into(), now() + 10 * MINUTE);
    provider.insert(&id, &first).await?;
    require(holds(provider, &id, &first).await?, "load returns what insert stored")?;

    let mut second = Record::new("x".repeat(66_000), now() + 20 * MINUTE);
    require(provider.update(&id, &second).await?, "update gives true for a stored record")?;
    require(provider.update(&id, &second).await?, "update gives true when nothing differs")?;
    require(holds(provider, &id, &second).await?, "load returns what update stored")?;

    second.expires_at += 10 * MINUTE;
    provider.touch(&id, second.expires_at).await?;
    require(holds(provider, &id, &second).await?, "touch changes the expiry and not the data")?;
    require(counts_one(provider).await?, "count gives the number of records")?;
    require(provider.delete(&id).await?, "delete gives true for a stored record")
}

async fn never_revives(provider: &impl Provider) -> Result<(), BoxError> {
    let (id, record) = (id_of("deleted"), Record::new("{}".into(), now() + MINUTE));
    require(!provider.delete(&id).await?, "delete gives false for a missing record")?;
    require(!provider.update(&id, &record).await?, "update gives false for a missing record")?;
    provider.touch(&id, record.expires_at).await?;
    require(provider.load(&id).await?.is_none(), "update and touch never create a record")?;

    for _ in 0..20 {
        provider.insert(&id, &record).await?;
        let deletes = try_join_all([provider.delete(&id), provider.delete(&id)]);
        let (updated, deleted) = join(provider.update(&id, &record), deletes).await;
        let (_, deleted) = (updated?, deleted?);
        require(deleted[0] != deleted[1], "of two deletes at once, one gives true")?;
        require(provider.load(&id).await?.is_none(), "an update cannot outlive a delete")?;
    }
    Ok(())
}

async fn collects(provider: &impl Provider) -> Result<(), BoxError> {
    let (id, live) = (id_of("live"), Record::new("{}".into(), now() + 10 * MINUTE));
    provider.insert(&id, &live).await?;
    for name in ["a", "b", "c"] {
        provider.insert(&id_of(name), &Record::new("{}".into(), now() - MINUTE)).await?;
    }
    // A store that expires records by itself has fewer than three left to collect.
    let (before, mut collected) = (if_counted(provider.count().await)?, 0);
    for _ in 0..4 {
        collected += provider.delete_expired(now()).await?;
    }
    require(holds(provider, &id, &live).await?, "delete_expired keeps live records")?;
    require(counts_one(provider).await?, "delete_expired removes expired records")?;
    let is_exact = before.is_none_or(|before| collected + 1 == before);
    require(is_exact, "delete_expired counts what it removes")?;
    provider.delete(&id).await.map(drop)
}

async fn counts_one(provider: &impl Provider) -> Result<bool, BoxError> {
    Ok(if_counted(provider.count().await)?.is_none_or(|count| count == 1))
}

/// A store that counts down by itself gives back an expiry that is a little off.
async fn holds(provider: &impl Provider, id: &str, record: &Record) -> Result<bool, BoxError> {
    Ok(provider.load(id).await?.is_some_and(|found| {
        found.data == record.data && found.expires_at.abs_diff(record.expires_at) < 5000
    }))
}

fn require(kept: bool, rule: &str) -> Result<(), BoxError> {
    if kept { Ok(()) } else { Err(format!("the provider breaks this rule: {rule}").into()) }
}
