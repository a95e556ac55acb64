//! Databases that remove themselves, for tests. Its functions panic on failure, as a test should.

use tempfile::TempDir;

use crate::{Db, Engine, Options, Result, Uuid, sql};

/// An empty database of one test's own: a SQLite file, a PostgreSQL schema or a MySQL database.
#[derive(Debug)]
pub struct TestDb {
    url: String,
    place: Place,
}

#[derive(Debug)]
enum Place {
    Folder(#[expect(dead_code)] TempDir),
    Server { url: String, name: String },
}

impl TestDb {
    /// Creates it on the server of `TEST_POSTGRES_URL` or `TEST_MYSQL_URL`, or in a temporary folder.
    pub async fn new(engine: Engine) -> Self {
        if engine == Engine::Sqlite {
            let folder = TempDir::new().expect("a temporary folder");
            let url = format!("sqlite://{}", folder.path().join("test.db").display());
            return Self { url, place: Place::Folder(folder) };
        }
        let variable = format!("TEST_{}_URL", engine.name().to_uppercase());
        let server = std::env::var(&variable).unwrap_or_else(|_| panic!("set {variable}"));
        let name = format!("skep_test_{}", Uuid::new_v4().simple());
        let db = connect(&server).await;
        sql(format!("CREATE SCHEMA {name}"))
            .execute(&db)
            .await
            .expect("the right to create a schema");
        db.close().await;

        let (start, query) = server.split_once('?').unwrap_or((&server, ""));
        let url = if engine == Engine::Postgres {
            format!("{start}?application_name={name}&options=-c%20search_path%3D{name}&{query}")
        } else {
            format!("{}/{name}?{query}", start.splitn(4, '/').take(3).collect::<Vec<_>>().join("/"))
        };
        Self { url, place: Place::Server { url: server, name } }
    }

    /// Its URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// A new pool of connections to it.
    pub async fn connect(&self) -> Db {
        connect(&self.url).await
    }

    /// Ends every connection to it from the server's side, as a restart would.
    pub async fn cut_connections(&self) {
        if let Place::Server { url, name } = &self.place {
            cut(&connect(url).await, name, true).await.expect("the right to end connections");
        }
    }
}

async fn connect(url: &str) -> Db {
    // Many tests start at once, and the machine may be busy.
    let options = Options::default().timeout(std::time::Duration::from_secs(30));
    Db::connect(url, options).await.unwrap_or_else(|error| panic!("{error}"))
}

async fn cut(server: &Db, name: &str, idle_too: bool) -> Result<()> {
    if server.engine() == Engine::Postgres {
        let terminate = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity \
            WHERE application_name = ? AND (? OR state <> 'idle')";
        return sql(terminate).bind(name).bind(idle_too).execute(server).await.map(drop);
    }
    let open = sql("SELECT id FROM information_schema.processlist WHERE db = ?").bind(name);
    for (id,) in open.fetch_all::<(u64,)>(server).await? {
        // It may have ended by itself meanwhile.
        _ = sql(format!("KILL {id}")).execute(server).await;
    }
    Ok(())
}

impl Drop for TestDb {
    fn drop(&mut self) {
        let Place::Server { url, name } = &self.place else { return };
        let remove = async {
            let server = connect(url).await;
            // A transaction that the test left open would hold the removal up for ever.
            cut(&server, name, false).await?;
            let cascade = if server.engine() == Engine::Postgres { "CASCADE" } else { "" };
            sql(format!("DROP SCHEMA {name} {cascade}")).execute(&server).await?;
            server.close().await;
            Result::<()>::Ok(())
        };
        // On a thread of its own, because `drop` cannot wait inside the test's runtime.
        let removed = std::thread::scope(|scope| {
            let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build();
            scope.spawn(move || runtime().expect("a runtime").block_on(remove)).join()
        });
        if !std::thread::panicking() {
            removed.expect("a reachable server").expect("the test database's removal");
        }
    }
}
