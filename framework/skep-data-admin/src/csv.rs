//! Exports a list as CSV.
//!
//! The keys go to a temporary file first, and the rows are then read in batches as the client takes
//! them. So memory stays flat, and a slow client holds no connection to the database.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use skep::orm::Kind;
use skep::prelude::*;
use tokio::fs::File;
use tokio::io::{AsyncBufReadExt, AsyncSeekExt, AsyncWriteExt, BufReader, BufWriter, Lines};

use crate::names::Names;
use crate::sheet::Sheet;
use crate::store::{Condition, Selection};
use crate::text;
use crate::visit::Visit;
use crate::wanted::{Wanted, of_search};

const BATCH: usize = 500;

pub(crate) async fn export(visit: Visit, sheet: Arc<Sheet>) -> Result<Response> {
    let mut keys =
        sheet.store.keys(visit.db(), &Wanted::read(&visit, &sheet)?.rows).map_err(of_search)?;
    let mut file = BufWriter::new(File::from_std(temporary_file(&visit.site)?));
    while let Some(key) = keys.try_next().await? {
        file.write_all((serde_json::to_string(&key.to_text())? + "\n").as_bytes()).await?;
    }
    file.flush().await?;
    file.rewind().await?;

    // Without the byte order mark, Excel does not read the file as UTF-8.
    let titles = sheet.in_list().into_iter().map(|column| cell(sheet.title(column), false));
    let heading = Bytes::from(format!("\u{feff}{}\r\n", Vec::from_iter(titles).join(",")));
    let name: String =
        sheet.name.chars().filter(|it| it.is_ascii_alphanumeric() || *it == '_').collect();
    let export = Export { keys: BufReader::new(file.into_inner()).lines(), visit, sheet };
    let rows = stream::try_unfold(export, async |mut export| {
        let batch = export.batch().await.inspect_err(|error| {
            tracing::error!(cause = ?std::error::Error::source(error), "an export broke off");
        });
        batch.map(|lines| lines.map(|lines| (Bytes::from(lines), export)))
    });
    // An empty piece would end the body.
    let rows = rows.try_filter(|piece| std::future::ready(!piece.is_empty()));
    Ok(Response::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header((
            header::CONTENT_DISPOSITION,
            format!("attachment; filename=\"{name}.csv\""),
        ))
        .streaming(stream::iter([Ok::<_, Error>(heading)]).chain(rows)))
}

/// The system's folder may be read-only, as in a container.
fn temporary_file(site: &Site) -> std::io::Result<std::fs::File> {
    let own = site.config().root.join("data/tmp");
    tempfile::tempfile()
        .or_else(|_| std::fs::create_dir_all(&own).and_then(|()| tempfile::tempfile_in(&own)))
}

struct Export {
    keys: Lines<BufReader<File>>,
    visit: Visit,
    sheet: Arc<Sheet>,
}

impl Export {
    /// The next lines. A row that was deleted meanwhile is left out.
    async fn batch(&mut self) -> Result<Option<String>> {
        let (Visit { site, admin, .. }, sheet) = (&self.visit, &self.sheet);
        let mut order: Vec<String> = Vec::new();
        while order.len() < BATCH
            && let Some(line) = self.keys.next_line().await?
        {
            order.push(serde_json::from_str(&line)?);
        }
        if order.is_empty() {
            return Ok(None);
        }
        let keys = order.iter().map(|key| text::parse(site, &sheet.columns[sheet.key], key));
        let keys = keys.collect::<Result<_, _>>().map_err(Error::internal)?;
        let batch = Selection::by(sheet.key, [Condition::Among(sheet.key, keys)]);
        let rows = sheet.store.first(site.db(), &batch, BATCH as u64).await?;
        let columns = sheet.in_list();
        let names = Names::load(admin, site.db(), sheet, &columns, &rows).await?;
        let by_key: HashMap<_, _> =
            rows.iter().map(|row| (row[sheet.key].to_text(), row)).collect();
        let mut lines = String::new();
        for row in order.iter().filter_map(|key| by_key.get(key)) {
            let cells = columns.iter().map(|&at| {
                let column = &sheet.columns[at];
                let is_number = matches!(column.kind, Kind::Int | Kind::Float | Kind::Decimal);
                cell(&names.text(site, row, at), is_number && column.refers_to.is_none())
            });
            lines += &(Vec::from_iter(cells).join(",") + "\r\n");
        }
        Ok(Some(lines))
    }
}

/// An apostrophe goes before whatever could start a formula. Where Excel expects semicolons it
/// ignores our quotes, so a cell may also start after a semicolon, a tab or a line break.
fn cell(text: &str, is_number: bool) -> String {
    if is_number {
        return text.to_owned();
    }
    let mut cell = String::from('"');
    for piece in text.split_inclusive([';', '\t', '\r', '\n']) {
        let is_padding =
            |it: char| it.is_whitespace() || it.is_control() || matches!(it, '"' | '\u{feff}');
        if piece
            .trim_start_matches(is_padding)
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            || cell.len() == 1 && piece.starts_with(['\t', '\r', '\n'])
        {
            cell.push('\'');
        }
        cell += &piece.replace('"', "\"\"");
    }
    cell + "\""
}

#[cfg(test)]
mod tests {
    use super::cell;

    #[test]
    fn no_text_can_become_a_formula() {
        for (text, expected) in [
            ("蜜蜂, \"a-b\"", r#""蜜蜂, ""a-b""""#),
            ("=1+1", r#""'=1+1""#),
            ("  @x", r#""'  @x""#),
            ("＋1", r#""'＋1""#),
            ("a;-1", r#""a;'-1""#),
            ("\t=1", "\"'\t'=1\""),
            ("a\r\n+1", "\"a\r\n'+1\""),
        ] {
            assert_eq!(cell(text, false), expected);
        }
        assert_eq!(cell("-1.5", true), "-1.5");
    }
}
