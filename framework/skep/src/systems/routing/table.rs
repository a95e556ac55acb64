//! The route table: what was declared on the router, checked and arranged for lookup.

use std::collections::HashMap;
use std::sync::Arc;

use actix_web::http::{Method, StatusCode};

use super::filter::Filters;
use super::router::{Entry, ErrorHandler, Place, Target, join};
use super::tree::Tree;
use super::{FilterRow, Pattern, Router, Scope};
use crate::base::config::Config;
use crate::base::route_row::RouteRow;

/// The extensions that an auto route's action may carry.
const AUTO_EXTENSIONS: [&str; 3] = ["json", "xml", "html"];

pub(crate) struct Routes {
    routes: Vec<Route>,
    rows: Vec<RouteRow>,
    names: HashMap<String, Vec<usize>>,
    pub(super) explicit: Tree<usize>,
    pub(super) auto: Tree<AutoLeaf>,
    /// The options of the outermost router, which also hold when no route matches.
    pub(crate) global: Scope,
    pub(crate) filters: Filters,
    /// With the paths that each covers, outer groups first.
    pub(super) error_handlers: Vec<(Pattern, StatusCode, ErrorHandler)>,
    /// The paths of the groups that answer errors as JSON.
    pub(super) json_groups: Vec<Pattern>,
    /// The path of `base_url`, which every URL starts with.
    pub(super) base_path: String,
}

pub(crate) struct Route {
    /// None is every method.
    pub(crate) method: Option<Method>,
    pub(super) pattern: Pattern,
    pub(super) place: Place,
    pub(crate) scope: Scope,
    pub(crate) target: Target,
    /// Where each of the action's path arguments comes from.
    pub(crate) bindings: Vec<Binding>,
}

#[derive(Debug)]
pub(crate) enum Binding {
    Named(&'static str),
    Positional(usize),
}

/// One spelling of an auto route.
pub(super) struct AutoLeaf {
    pub(super) route: usize,
    /// The controller's path.
    pub(super) base: Pattern,
    pub(super) ext: Option<&'static str>,
}

impl Routes {
    /// Runs the app's declarations. The error lists every mistake in them.
    pub(crate) fn build(
        config: &Arc<Config>,
        declare: impl FnOnce(&mut Router),
    ) -> Result<Self, String> {
        let mut router = Router::new(Arc::clone(config), String::new());
        declare(&mut router);
        let mut table = Self {
            routes: Vec::new(),
            rows: Vec::new(),
            names: HashMap::new(),
            explicit: Tree::new(config.router_case_sensitive),
            auto: Tree::new(false),
            global: router.scope.clone(),
            filters: Filters::default(),
            error_handlers: Vec::new(),
            json_groups: Vec::new(),
            base_path: config.base_path().to_owned(),
        };
        let mut problems = Vec::new();
        table.add_group(router, &Scope::default(), &mut problems);
        problems.dedup();
        if problems.is_empty() { Ok(table) } else { Err(problems.join("\n")) }
    }

    pub(crate) fn get(&self, id: usize) -> &Route {
        &self.routes[id]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Route> {
        self.routes.iter()
    }

    /// Every route; the index is its id.
    pub(crate) fn rows(&self) -> &[RouteRow] {
        &self.rows
    }

    pub(crate) fn filter_rows(&self) -> Vec<FilterRow> {
        self.filters.rows(|_| true)
    }

    /// The id of the route with this name.
    pub(crate) fn named(&self, name: &str) -> Result<usize, String> {
        match self.names.get(name).map(Vec::as_slice) {
            Some([id]) => Ok(*id),
            Some([first, second, ..]) => Err(format!(
                "the routes at {} and {} are both named `{name}`; rename one with `.name(..)`",
                self.get(*first).place,
                self.get(*second).place
            )),
            _ => {
                let nearest = self
                    .names
                    .keys()
                    .min_by_key(|known| (strsim::levenshtein(known, name), *known));
                let hint = nearest.map(|known| format!("; the nearest is `{known}`"));
                Err(format!("no route is named `{name}`{}", hint.unwrap_or_default()))
            }
        }
    }

    fn add_group(&mut self, mut group: Router, outer: &Scope, problems: &mut Vec<String>) {
        let case_sensitive = group.config().router_case_sensitive;
        problems.append(&mut group.problems);
        // A route's or controller's own name is not a prefix for what is inside.
        let is_group = group.entries.is_empty() && !group.is_controller;
        let own_name = group.scope.name.take_if(|_| !is_group);
        let scope = outer.nest(&group.scope);
        if (group.scope.json_errors || !group.error_handlers.is_empty())
            && let Ok(below) = Pattern::parse(&group.join("*"), case_sensitive)
        {
            self.json_groups.extend((is_group && group.scope.json_errors).then(|| below.clone()));
            let handlers = group.error_handlers.drain(..);
            self.error_handlers.extend(handlers.map(|(status, run)| (below.clone(), status, run)));
        }
        self.filters.append(group.filters);
        for entry in group.entries {
            let name = match (own_name.as_deref(), entry.target.action) {
                (Some(name), Some((_, action))) if group.is_controller => {
                    Some(format!("{name}.{action}"))
                }
                (Some(name), _) => Some(name.to_owned()),
                (None, action) => {
                    action.map(|(controller, action)| format!("{controller}.{action}"))
                }
            };
            let name = name
                .map(|name| scope.name.iter().fold(name, |name, group| format!("{group}.{name}")));
            if let Err(problem) = self.add_route(entry, name, &scope, group.place, case_sensitive) {
                problems.push(format!("{}: {problem}", group.place));
            }
        }
        for child in group.children {
            self.add_group(child, &scope, problems);
        }
    }

    fn add_route(
        &mut self,
        entry: Entry,
        name: Option<String>,
        scope: &Scope,
        place: Place,
        case_sensitive: bool,
    ) -> Result<(), String> {
        let parse =
            |source: &str, exact| Pattern::parse(source, exact).map_err(|error| error.to_string());
        let pattern = parse(&entry.pattern, case_sensitive)?;
        let base = entry.auto_base.as_deref().map(|base| parse(base, false)).transpose()?;
        let bindings = bind(&entry.target, base.as_ref().unwrap_or(&pattern), base.is_some())?;
        let id = self.routes.len();
        self.rows.push(RouteRow {
            method: entry.method.as_ref().map_or("ANY", Method::as_str).to_owned(),
            pattern: entry.pattern,
            name: name.clone().unwrap_or_default(),
            action: entry.target.label.clone(),
        });
        if let Some(name) = name {
            let ids = self.names.entry(name).or_default();
            if ids.iter().all(|&other| self.routes[other].pattern.as_str() != pattern.as_str()) {
                ids.push(id);
            }
        }
        let Entry { method, target, .. } = entry;
        self.routes.push(Route { method, pattern, place, scope: scope.clone(), target, bindings });
        let rival = match base {
            Some(base) => self.plant_auto(id, &base)?,
            None => self.plant(id),
        };
        rival.map_or(Ok(()), |rival| {
            let (new, old) = (&self.rows[id], &self.rows[rival]);
            Err(format!(
                "{} {} ({}) answers the same requests as {} ({}) at {}; remove or change one",
                new.method,
                new.pattern,
                new.action,
                old.pattern,
                old.action,
                self.get(rival).place
            ))
        })
    }

    /// Adds a route to the tree, and returns the one that it duplicates, if any.
    fn plant(&mut self, id: usize) -> Option<usize> {
        let (routes, mut rival) = (&self.routes, None);
        self.explicit.insert(&routes[id].pattern, |ids| {
            if !ids.contains(&id) {
                rival = rival.or(ids
                    .iter()
                    .copied()
                    .find(|&other| routes[other].method == routes[id].method));
                ids.push(id);
            }
        });
        rival
    }

    fn plant_auto(&mut self, id: usize, base: &Pattern) -> Result<Option<usize>, String> {
        if base.segments.iter().any(|segment| segment.optional || segment.kind.is_wildcard()) {
            return Err(
                "an auto route's prefix cannot have optional parameters or wildcards".into()
            );
        }
        let (routes, mut rival) = (&self.routes, None);
        let action = routes[id].target.action.map_or("", |(_, action)| action);
        let mut spellings = vec![(format!("{action}/*"), None)];
        spellings.extend(AUTO_EXTENSIONS.map(|ext| (format!("{action}.{ext}/*"), Some(ext))));
        spellings.extend((action == "index").then(|| (String::new(), None)));
        for (spelling, ext) in spellings {
            let pattern = Pattern::parse(&join(base.as_str(), &spelling), false);
            self.auto.insert(&pattern.map_err(|error| error.to_string())?, |leaves| {
                let mut others = leaves.iter().map(|leaf| leaf.route);
                rival = rival.or(others.find(|&other| routes[other].method == routes[id].method));
                leaves.push(AutoLeaf { route: id, base: base.clone(), ext });
            });
        }
        Ok(rival)
    }
}

/// Finds the source of each path argument, so that a misspelt name stops start-up.
fn bind(target: &Target, pattern: &Pattern, positional: bool) -> Result<Vec<Binding>, String> {
    let has = |name: &str| pattern.names().any(|known| known == name);
    let mut splat_is_free = has("splat") && target.path_args.iter().all(|arg| arg.name != "splat");
    let mut positions = 0..;
    let bindings = target.path_args.iter().map(|arg| {
        if has(arg.name) {
            Ok(Binding::Named(arg.name))
        } else if positional {
            Ok(Binding::Positional(positions.next().unwrap_or_default()))
        } else if std::mem::take(&mut splat_is_free) {
            Ok(Binding::Named("splat"))
        } else {
            Err(format!(
                "{} takes `{name}` from the path, but {} has no `:{name}`; rename one of them",
                target.label,
                pattern.as_str(),
                name = arg.name
            ))
        }
    });
    bindings.collect()
}
