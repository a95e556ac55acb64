//! Sample users. Their password is empty, so they cannot sign in.

use skep_orm::Result;
use skep_orm::prelude::*;

use crate::User;

/// Enough for three pages.
pub const DEFAULT_USERS: u64 = 50;

const NAMES: [&str; 16] = [
    "Honeybee",
    "蜜蜂",
    "Bumblebee 🐝",
    "Clover",
    "Abeille",
    "Пчела",
    "Lavender",
    "ミツバチ",
    "Sunflower 🌻",
    "Crème de miel",
    "نحلة",
    "Heather",
    "Μέλισσα",
    "Linden",
    "꿀벌",
    "Thyme",
];

/// Makes up to 10,000 numbered rows inside the database, so that none has to travel there.
const NUMBERED: &str = "
    INSERT INTO users (username, username_key, password, created_at, updated_at)
    WITH digit (d) AS (
        SELECT 0 UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL
        SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9
    ), counted (n) AS (
        SELECT a.d * 1000 + b.d * 100 + c.d * 10 + e.d FROM digit a, digit b, digit c, digit e
    ), named (n, name) AS (
        SELECT n, 'worker_' || (n + ?) FROM counted WHERE n < ?
    )
    SELECT name, name, '', CURRENT_TIMESTAMP, CURRENT_TIMESTAMP FROM named
    WHERE (SELECT 1 FROM users WHERE username_key = name) IS NULL
    ORDER BY n";

/// Adds `count` users, and tells `progress` how many there are after each batch.
pub async fn users(db: &Db, count: u64, mut progress: impl FnMut(u64)) -> Result<()> {
    let mut added = 0;
    let last_id = User::query().order_by(User::ID.desc()).first(db).await?.map(|user| user.id);
    if last_id.is_none() {
        let named = NAMES.iter().take(count as usize).map(|name| User::default().named(name));
        added = User::insert_many(db, named).await?;
    }
    let mut number = last_id.unwrap_or(added as i64) + 1;
    while added < count {
        let batch = (count - added).min(10_000) as i64;
        // A name that is taken is skipped, and made up for in the next round.
        added += sql(NUMBERED).bind(number).bind(batch).execute(db).await?;
        number += batch;
        progress(added);
    }
    Ok(())
}
