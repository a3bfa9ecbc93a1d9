/* Opening the database, transactions and notes. */
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/store_row.h"

#define BUSY_TIMEOUT_MS 10000
#define RETRY_MS        20

static char *database_path(const char *folder)
{
	return xasprintf("%s/cutwatch.db", folder);
}

bool store_explain(const struct store *store, struct error *error)
{
	const char *advice = "";

	switch (sqlite3_errcode(store->db)) {
	case SQLITE_BUSY:
		advice = "; another program is holding it";
		break;
	case SQLITE_READONLY:
	case SQLITE_CANTOPEN:
	case SQLITE_PERM:
		advice = "; run this as root, or as the user who owns the state folder";
		break;
	case SQLITE_CORRUPT:
	case SQLITE_NOTADB:
		advice = "; restore it from a backup, or move it away to start afresh";
		break;
	default:
		break;
	}
	return error_set(error, "%s: %s%s", store->path, sqlite3_errmsg(store->db), advice);
}

bool store_execute(struct store *store, const char *sql, struct error *error)
{
	return sqlite3_exec(store->db, sql, NULL, NULL, NULL) == SQLITE_OK ||
	       store_explain(store, error);
}

bool store_is_absent(const char *state_folder)
{
	char *path = database_path(state_folder);
	struct stat file;
	bool absent = stat(path, &file) == 0 ? file.st_size == 0 : errno == ENOENT;

	free(path);
	return absent;
}

/*
 * SQLite makes its -wal and -shm files on demand, and only root can give them to the database's
 * owner. Anyone else's would lock the daemon out.
 */
static bool may_open(const char *path, struct error *error)
{
	struct stat file;

	if (stat(path, &file) != 0)
		return error_set(error, "%s: %s", path, strerror(errno));
	if (geteuid() == 0 || geteuid() == file.st_uid)
		return true;

	char *index = xasprintf("%s-shm", path);
	bool present = access(index, F_OK) == 0;

	free(index);
	return present || error_set(error,
	                            "%s: only root or its owner can open it until the daemon has "
	                            "run again",
	                            path);
}

static bool open_connection(struct store *store, enum store_access access, struct error *error)
{
	int flags = access == STORE_READ ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE;
	int on = 1;

	if (sqlite3_open_v2(store->path, &store->db, flags, NULL) != SQLITE_OK)
		return store_explain(store, error);
	sqlite3_busy_timeout(store->db, BUSY_TIMEOUT_MS);
	/* Users without write permission can read only while the -wal and -shm files exist. */
	sqlite3_file_control(store->db, "main", SQLITE_FCNTL_PERSIST_WAL, &on);
	/* Root opens a file that a lesser user can write. */
	sqlite3_db_config(store->db, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
	return store_execute(store,
	                     "PRAGMA trusted_schema = OFF; PRAGMA temp_store = MEMORY;"
	                     "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304",
	                     error);
}

static bool use_write_ahead_log(struct store *store, struct error *error)
{
	/* SQLite does not wait for this lock by itself. */
	for (int waited = 0; !store_execute(store, "PRAGMA journal_mode = WAL", error);
	     waited += RETRY_MS) {
		if (sqlite3_errcode(store->db) != SQLITE_BUSY || waited >= BUSY_TIMEOUT_MS)
			return false;
		sqlite3_sleep(RETRY_MS);
	}
	/* Makes the log's files now, before the caller gives up the right to. */
	return store_begin(store, error) && store_commit(store, error);
}

struct store *store_open(const char *state_folder, enum store_access access, struct error *error)
{
	struct store *store = xcalloc(1, sizeof(*store));
	bool create = access == STORE_CREATE;

	store->path = database_path(state_folder);
	if ((!create || store_make_file(state_folder, store->path, error)) &&
	    may_open(store->path, error) && open_connection(store, access, error) &&
	    store_prepare_schema(store, access, error) &&
	    (!create || use_write_ahead_log(store, error)))
		return store;
	store_close(store);
	return NULL;
}

void store_close(struct store *store)
{
	if (!store)
		return;
	for (size_t i = 0; i < store->cache_count; i++)
		sqlite3_finalize(store->cache[i].statement);
	sqlite3_close(store->db);
	free(store->cache);
	free(store->path);
	free(store);
}

bool store_begin(struct store *store, struct error *error)
{
	/* A deferred transaction that has read cannot wait for the write lock. */
	if (store->depth == 0 && !store_execute(store, "BEGIN IMMEDIATE", error))
		return false;
	store->depth++;
	return true;
}

bool store_commit(struct store *store, struct error *error)
{
	if (!store->failed && store->depth == 1)
		store->failed = !store_execute(store, "COMMIT", &store->fault);
	if (!store->failed) {
		store->depth--;
		return true;
	}
	*error = store->fault;
	store_rollback(store);
	return false;
}

void store_rollback(struct store *store)
{
	if (store->depth == 0)
		return;
	if (!store->failed)
		error_format(&store->fault, "%s: the transaction was abandoned", store->path);
	store->failed = --store->depth > 0;
	if (store->depth == 0)
		sqlite3_exec(store->db, "ROLLBACK", NULL, NULL, NULL);
}

bool store_set_note(struct store *store, const char *name, const char *value, struct error *error)
{
	struct row row = row_replace(store, "notes");

	row_string(&row, name);
	row_string(&row, value);
	return row_finish(&row, error);
}

bool store_get_note(struct store *store, const char *name, char **value, struct error *error)
{
	struct row row = row_query(store, "SELECT value FROM notes WHERE name = ?");

	row_string(&row, name);
	*value = row_next(&row) ? xstrdup(row_string(&row, NULL)) : NULL;
	return row_finish(&row, error);
}
