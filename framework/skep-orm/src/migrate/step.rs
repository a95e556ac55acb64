//! Runs one migration's up or down file, and records that.

use std::time::Instant;

use sqlx::{AssertSqlSafe, SqlSafeStr};

use super::files::Pair;
use super::ledger::{self, Ledger, Objects};
use super::lock::Locked;
use super::make::rebuild;
use super::owner::Owner;
use super::references::References;
use super::script::{Script, span};
use super::{Replacement, history};
use crate::{Connection, Engine, Error, Executor, Result, explain};

pub(super) enum Direction {
    /// With the SQL that runs in place of the files, if any.
    Up(Option<Replacement>),
    Down,
}

struct Step<'a> {
    db: &'a Locked,
    pair: &'a Pair,
    direction: Direction,
    ledger: Ledger,
    before: Objects,
    text: String,
    in_transaction: bool,
    /// Whether SQLite's foreign keys are off for it.
    drops_table: bool,
}

struct Failure {
    /// The line, and the number of statements that were done.
    place: Option<(usize, usize)>,
    cause: String,
}

impl<E: ToString> From<E> for Failure {
    fn from(cause: E) -> Self {
        Self { place: None, cause: cause.to_string() }
    }
}

pub(super) async fn take(db: &Locked, pair: &Pair, direction: Direction) -> Result<()> {
    history::create(db, pair.owner).await?;
    let mut before = ledger::present(db).await?;
    let ledger = Ledger::open(db, pair.owner, &mut before).await?;
    let (engine, label) = (db.engine(), pair.label());
    let (half, text) = match &direction {
        Direction::Up(Some(replacement)) => (&pair.up, replacement.up.clone()),
        Direction::Up(None) => (&pair.up, pair.up.sql.as_str().to_owned()),
        Direction::Down => {
            let refuse =
                |why| Error::other(format!("the migration {label} is not reverted: {why}"));
            (&pair.down, ledger.down_sql(pair, &before, engine).map_err(refuse)?)
        }
    };
    let script = Script::parse(&text, engine);
    let drops_table = engine == Engine::Sqlite
        && (script.has(&["DROP", "TABLE"]) || script.has(&["PRAGMA", "foreign_keys"]));
    // A rebuild that asks for no transaction only wants its foreign keys off, and gets both.
    let is_rebuild = drops_table
        && !script.has(&["VACUUM ATTACH ROLLBACK"])
        && !script.has(&["PRAGMA", "journal_mode"]);
    let in_transaction = !half.no_tx || is_rebuild || engine == Engine::Mysql;
    let text = match in_transaction && (engine == Engine::Sqlite || db.is_pooled) {
        true => script.without_transactions(),
        false => text,
    };
    let step = Step { db, pair, direction, ledger, before, text, in_transaction, drops_table };

    if drops_table {
        db.command("PRAGMA foreign_keys = OFF").await?;
    }
    let outcome = step.run().await;
    if outcome.is_err() {
        db.roll_back().await;
    }
    if drops_table {
        db.command("PRAGMA foreign_keys = ON").await?;
        db.command("PRAGMA legacy_alter_table = OFF").await?;
    }
    match outcome {
        Ok(()) => Ok(()),
        Err(failure) => Err(step.explain(failure).await),
    }
}

impl Step<'_> {
    async fn run(&self) -> Result<(), Failure> {
        let (db, version, start) = (self.db, self.pair.up.version, Instant::now());
        let is_up = matches!(self.direction, Direction::Up(_));
        if self.in_transaction {
            db.begin().await?;
        }
        let references = if self.drops_table { Some(References::read(db).await?) } else { None };
        // MySQL commits at each change to a table, so this mark stays if it fails after one.
        if db.engine() == Engine::Mysql {
            history::write(db, self.pair, None).await?;
        }
        self.execute().await?;
        if !self.in_transaction {
            db.begin().await?;
        }
        if let Some(before) = references {
            References::read(db).await?.check_against(&before)?;
        }
        let after = ledger::present(db).await?;
        let can_roll_back = self.in_transaction && db.engine() != Engine::Mysql;
        if let Direction::Up(replacement) = &self.direction {
            // A part's author cannot know of a column that the app added to the part's table.
            if can_roll_back && matches!(self.pair.owner, Owner::Part(_)) {
                self.ledger.refuse_foreign_losses(&self.before, &after)?;
            }
            let down = replacement.as_ref().map(|replacement| replacement.down.clone());
            self.ledger.note_up(db, version, [&self.before, &after], down).await?;
        } else {
            if can_roll_back {
                self.ledger.check_losses(version, &self.before, &after)?;
            }
            self.ledger.note_down(db, version, &after).await?;
        }
        match is_up {
            true => history::write(db, self.pair, Some(start.elapsed())).await?,
            false => history::remove(db, self.pair.owner, version).await?,
        }
        Ok(db.commit().await?)
    }

    async fn execute(&self) -> Result<(), Failure> {
        if let Some(code) = &self.pair.code {
            return match self.direction {
                Direction::Up(_) => self.db.run_code(&code.up).await,
                Direction::Down => self.db.run_code(&code.down).await,
            }
            .map_err(Failure::from);
        }
        if self.drops_table {
            for piece in rebuild::pieces(Engine::Sqlite, &self.text) {
                let text = piece.fitted(self.db).await?;
                let script = Script::parse(&text, Engine::Sqlite);
                send(&mut self.db.lease.lock().await.link().connection, &script, false).await?;
            }
            return Ok(());
        }
        let script = Script::parse(&self.text, self.db.engine());
        // PostgreSQL makes one transaction of the statements that arrive together.
        let one_by_one = !self.in_transaction && self.db.engine() == Engine::Postgres;
        if one_by_one && self.db.is_pooled {
            let mut link = self.db.second_link().await?;
            return send(&mut link.connection, &script, one_by_one).await;
        }
        send(&mut self.db.lease.lock().await.link().connection, &script, one_by_one).await
    }

    async fn explain(&self, Failure { place, cause }: Failure) -> Error {
        let (db, version) = (self.db, self.pair.up.version);
        let history = history::read(db, self.pair.owner).await.unwrap_or_default();
        let mut is_half_done = history.iter().any(|applied| !applied.finished);
        // One `ALTER` or `CREATE` happens whole or not at all, even on MySQL.
        let script = Script::parse(&self.text, db.engine());
        let is_atomic = script.statements.first().is_some_and(|first| first[0].is("ALTER CREATE"));
        if is_half_done
            && is_atomic
            && matches!((&self.direction, place), (Direction::Up(_), Some((_, 0))))
        {
            is_half_done = history::remove(db, self.pair.owner, version).await.is_err();
        }
        let remedy = match (is_half_done, self.in_transaction) {
            (true, _) => super::repair(self.pair),
            (false, true) => "It was rolled back; correct it and run it again".into(),
            (false, false) => {
                "It ran without a transaction; undo what it did, correct it and run it again".into()
            }
        };
        let place = match (&self.direction, place) {
            (_, None) => String::new(),
            (Direction::Up(Some(_)), _) => format!(" in the SQL that replaces it ({})", self.text),
            (Direction::Up(None), Some((line, _))) => {
                format!(" at line {line} of {}", self.pair.paths[0])
            }
            (Direction::Down, Some((line, _))) => {
                format!(" at line {line} of {}", self.pair.paths[1])
            }
        };
        let (label, cause) = (self.pair.label(), cause.trim_end_matches('.'));
        Error::other(format!("the migration {label} failed{place}: {cause}. {remedy}"))
    }
}

async fn send(
    connection: &mut Connection,
    script: &Script<'_>,
    one_by_one: bool,
) -> Result<(), Failure> {
    let mut parts: Vec<_> = script.statements.iter().map(|statement| span(statement)).collect();
    if !one_by_one && !parts.is_empty() {
        parts = Vec::from_iter(Some(0..script.text.len()));
    }
    let mut done = 0;
    for part in parts {
        let text = &script.text[part.clone()];
        let Err(error) = connection.script(AssertSqlSafe(text).into_sql_str(), &mut done).await
        else {
            continue;
        };
        let failed = script.statements.get(done).or(script.statements.last());
        let start = failed.map_or(0, |statement| statement[0].start);
        let exact = explain::position(&error, text, start.saturating_sub(part.start));
        let line = script.line(exact.map_or(start, |byte| part.start + byte));
        return Err(Failure { place: Some((line, done)), cause: explain::plain(&error) });
    }
    Ok(())
}
