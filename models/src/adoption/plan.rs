//! Writes the migrations' SQL for a table that is there already. It only adds and widens.

use skep_orm::schema::{Column, Table};
use skep_orm::{Engine, Replacement};

/// A name that no other program's index has.
const INDEX: &str = "skep_users_username_key";
const NO_TIME: &str = "'1970-01-01 00:00:00'";

pub(super) fn add_accounts(engine: Engine, users: &Table) -> Replacement {
    let (key, time) = match engine {
        Engine::Postgres => {
            ("COLLATE \"C\"", "timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP".into())
        }
        Engine::Mysql => (
            "CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
            "datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6)".into(),
        ),
        _ => ("", format!("datetime NOT NULL DEFAULT {NO_TIME}")),
    };
    let mut missing = vec![
        ("username_key", format!("varchar(255) {key}")),
        ("is_admin", "boolean NOT NULL DEFAULT FALSE".into()),
        ("session_epoch", "bigint NOT NULL DEFAULT 0".into()),
        ("created_at", time.clone()),
        ("updated_at", time),
    ];
    missing.retain(|(name, _)| users.column(name).is_none());
    let mut added: Vec<String> =
        missing.iter().map(|(name, how)| format!("ADD COLUMN {name} {how}")).collect();
    let mut dropped: Vec<String> =
        missing.iter().map(|(name, _)| format!("DROP COLUMN {name}")).collect();
    added.extend(widenings(engine, users).into_iter().map(|(_, clause)| clause));

    // A new password is stored only if the epoch equals the one that was read, which NULL never does.
    let fill = users
        .column("session_epoch")
        .map_or("", |_| "UPDATE users SET session_epoch = 0 WHERE session_epoch IS NULL;\n");

    if engine == Engine::Mysql {
        // One statement, because MySQL cannot roll back half of several.
        added.extend(mysql_id(users));
        added.push(format!(
            "ADD UNIQUE INDEX {INDEX} (username_key), ENGINE = InnoDB, ROW_FORMAT = DYNAMIC"
        ));
        dropped.insert(0, format!("DROP INDEX {INDEX}"));
        let [up, down] =
            [added, dropped].map(|clauses| format!("ALTER TABLE users {};", clauses.join(", ")));
        return Replacement { up: up + fill, down };
    }
    let [mut up, mut down] = [added, dropped].map(|clauses| {
        clauses.iter().map(|clause| format!("ALTER TABLE users {clause};\n")).collect::<String>()
    });
    up += &format!("CREATE UNIQUE INDEX {INDEX} ON users (username_key);\n{fill}");
    down.insert_str(0, &format!("DROP INDEX {INDEX};\n"));
    let times: Vec<&str> =
        missing.iter().map(|(name, _)| *name).filter(|name| name.ends_with("_at")).collect();
    if engine == Engine::Postgres {
        up.extend(users.column("id").map(postgres_counter));
    } else if !times.is_empty() {
        up += &sqlite_times(&times);
        down.insert_str(0, "DROP TRIGGER users_default_times;\n");
    }
    Replacement { up, down }
}

/// On MySQL a foreign key must have the very type of the id that it refers to.
pub(super) fn refer_to(engine: Engine, users: &Table, files: Replacement) -> Option<Replacement> {
    let id_type =
        mysql_id_type(users).filter(|id_type| engine == Engine::Mysql && *id_type != "bigint")?;
    let up = files.up.replace('`', "").replace("user_id bigint", &format!("user_id {id_type}"));
    Some(Replacement { up, ..files })
}

/// The columns that are too narrow, each with the clause that widens it.
pub(super) fn widenings(engine: Engine, users: &Table) -> Vec<(&Column, String)> {
    let texts =
        [("username", 30), ("password", 100), ("username_key", 255)].map(|(name, length)| {
            users
                .column(name)
                .and_then(|column| Some((column, widen_text(engine, column, length)?)))
        });
    let epoch = users.column("session_epoch").filter(|epoch| !is_bigint(epoch));
    let epoch = epoch.and_then(|column| Some((column, column.change_type(engine, "bigint")?)));
    texts.into_iter().chain([epoch]).flatten().collect()
}

/// Makes room for `length` characters of any script, without the padding of `char`.
fn widen_text(engine: Engine, column: &Column, length: u64) -> Option<String> {
    let is_padded = engine == Engine::Postgres && column.sql_type.starts_with("character(");
    let sql_type = match column.length {
        Some(own) if own < length || is_padded => format!("varchar({})", own.max(length)),
        _ => column.sql_type.clone(),
    };
    let lacks_emoji =
        |collation: &str| engine == Engine::Mysql && !collation.starts_with("utf8mb4");
    match column.collation.as_deref() {
        // The other program may count on how its names compare.
        Some(own) if lacks_emoji(own) => {
            let like = ["unicode_ci", "bin"].into_iter().find(|like| own.ends_with(like));
            let like = like.unwrap_or(if own.ends_with("_cs") { "bin" } else { "general_ci" });
            column.change_type(
                engine,
                &format!("{sql_type} CHARACTER SET utf8mb4 COLLATE utf8mb4_{like}"),
            )
        }
        _ if sql_type == column.sql_type => None,
        Some(own) => column.change_type(engine, &format!("{sql_type} COLLATE {own}")),
        None => column.change_type(engine, &sql_type),
    }
}

fn is_bigint(column: &Column) -> bool {
    column.sql_type.starts_with("bigint") && !column.sql_type.contains("unsigned")
}

/// `bigint`, as generated foreign keys are, unless that would narrow it or break such a key.
fn mysql_id_type(users: &Table) -> Option<&str> {
    let id = users.column("id")?;
    let stays = users.is_referred_to || id.sql_type.starts_with("bigint");
    Some(if stays && !is_bigint(id) { &id.sql_type } else { "bigint" })
}

fn mysql_id(users: &Table) -> Option<String> {
    let (id, id_type) = (users.column("id")?, mysql_id_type(users)?);
    if !id.is_generated {
        return Some(format!("MODIFY id {id_type} NOT NULL AUTO_INCREMENT"));
    }
    id.change_type(Engine::Mysql, id_type).filter(|_| id_type != id.sql_type && !is_bigint(id))
}

/// PostgreSQL's counter does not move for a row that brings its own id.
fn postgres_counter(id: &Column) -> String {
    let named = id.default.as_deref().and_then(|default| default.strip_prefix("nextval"));
    let counter = named.unwrap_or("pg_get_serial_sequence('users', 'id')");
    let add = "ALTER TABLE users ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY;";
    format!(
        "{}\nSELECT setval({counter}, GREATEST(MAX(id) + 1, nextval({counter})), false) FROM users;",
        if id.is_generated { "" } else { add }
    )
}

/// SQLite adds a column only with a constant default. So the rows that are there get today's time,
/// and a trigger gives it to those that plain SQL adds.
fn sqlite_times(names: &[&str]) -> String {
    let now: Vec<String> = names.iter().map(|name| format!("{name} = CURRENT_TIMESTAMP")).collect();
    let (update, first) = (format!("UPDATE users SET {}", now.join(", ")), names[0]);
    format!(
        "{update};\nCREATE TRIGGER users_default_times AFTER INSERT ON users WHEN NEW.{first} = {NO_TIME}
         BEGIN {update} WHERE id = NEW.id; END;"
    )
}
