CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
CREATE TABLE alerts (
	seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	source TEXT NOT NULL,
	kind TEXT NOT NULL,
	subject TEXT NOT NULL,
	severity TEXT NOT NULL,
	message TEXT NOT NULL,
	device_id TEXT,
	operation_key TEXT,
	raised_at DOUBLE NOT NULL,
	cleared_at DOUBLE
, rule_key TEXT, channel_id TEXT, acknowledged_by TEXT, note TEXT, began_at DOUBLE, acknowledged_at DOUBLE, regraded BOOLEAN DEFAULT 0 NOT NULL);
CREATE INDEX alerts_by_device ON alerts (device_id) WHERE cleared_at IS NULL;
CREATE INDEX alerts_newest ON alerts (seq) WHERE cleared_at IS NULL;
CREATE UNIQUE INDEX alerts_open ON alerts (source, kind, subject) WHERE cleared_at IS NULL;
CREATE TABLE channels (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	id TEXT NOT NULL,
	source TEXT NOT NULL,
	keep BOOLEAN NOT NULL,
	created_at DOUBLE NOT NULL,
	latest_at BIGINT,
	latest_exact TEXT, newest_at BIGINT, device_id TEXT, name TEXT, unit TEXT, notes TEXT, nature TEXT, basis TEXT, dirty_from BIGINT, firm_until BIGINT, pruned_before BIGINT, breaches TEXT,
	UNIQUE (id)
);
CREATE TABLE events (
	seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	at DOUBLE NOT NULL,
	topic TEXT NOT NULL,
	data TEXT NOT NULL
);
CREATE INDEX events_by_topic ON events (topic, seq);
CREATE TABLE operations (
	seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	"key" TEXT NOT NULL,
	parent_key TEXT,
	kind TEXT NOT NULL,
	source TEXT,
	driver TEXT,
	device_id TEXT,
	target_id TEXT,
	requested_by TEXT NOT NULL,
	scope TEXT NOT NULL,
	idempotency_key TEXT,
	fingerprint TEXT,
	keep BOOLEAN NOT NULL,
	input TEXT,
	payload TEXT,
	created_at DOUBLE NOT NULL,
	deadline DOUBLE NOT NULL,
	revision INTEGER NOT NULL,
	status TEXT NOT NULL,
	vendor_status TEXT,
	error TEXT,
	result TEXT,
	progress TEXT,
	resolution TEXT,
	done_at DOUBLE,
	state TEXT NOT NULL,
	inbox TEXT,
	cancel TEXT,
	lane TEXT,
	step TEXT,
	exposed BOOLEAN NOT NULL,
	sends INTEGER NOT NULL,
	failures INTEGER NOT NULL,
	first_sent_at DOUBLE,
	last_sent_at DOUBLE,
	due_at DOUBLE,
	lease TEXT, priority INTEGER DEFAULT '1' NOT NULL, contradicted BOOLEAN DEFAULT 0 NOT NULL, site_key TEXT, cents BIGINT, not_before DOUBLE, scheduled TEXT, after_seq BIGINT, brief BOOLEAN DEFAULT 0 NOT NULL,
	UNIQUE ("key")
);
CREATE INDEX operations_by_age ON operations (keep, done_at) WHERE parent_key IS NULL;
CREATE INDEX operations_by_device ON operations (device_id, seq) WHERE device_id IS NOT NULL;
CREATE UNIQUE INDEX operations_by_idempotency_key ON operations (requested_by, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX operations_by_lane ON operations (lane, seq) WHERE lane IS NOT NULL;
CREATE INDEX operations_by_parent ON operations (parent_key, seq);
CREATE INDEX operations_by_status ON operations (status, seq) WHERE parent_key IS NULL;
CREATE INDEX operations_uncertain ON operations (seq) WHERE status = 'UNCERTAIN';
CREATE TABLE readings (
	channel BIGINT NOT NULL,
	at BIGINT NOT NULL,
	value DOUBLE NOT NULL,
	exact TEXT NOT NULL, rank BIGINT,
	PRIMARY KEY (channel, at)
)
 WITHOUT ROWID;
CREATE TABLE records (
	owner TEXT NOT NULL,
	kind TEXT NOT NULL,
	"key" TEXT NOT NULL,
	value TEXT NOT NULL,
	PRIMARY KEY (owner, kind, "key")
);
CREATE TABLE sites (
	"key" TEXT NOT NULL,
	name TEXT NOT NULL, time_zone TEXT,
	PRIMARY KEY ("key")
);
CREATE TABLE placements (
	device_id TEXT NOT NULL,
	site_key TEXT,
	name TEXT,
	PRIMARY KEY (device_id),
	FOREIGN KEY(site_key) REFERENCES sites ("key") ON DELETE SET NULL
);
CREATE TABLE whole_inputs (
	"key" TEXT NOT NULL,
	input TEXT NOT NULL,
	PRIMARY KEY ("key")
);
CREATE INDEX payments_by_idempotency_key ON operations (idempotency_key) WHERE cents IS NOT NULL;
CREATE INDEX payments_by_time ON operations (created_at) WHERE cents IS NOT NULL;
CREATE INDEX payments_newest ON operations (seq) WHERE cents IS NOT NULL;
CREATE TABLE turns (
	seq INTEGER NOT NULL,
	bottleneck TEXT NOT NULL,
	stage INTEGER NOT NULL,
	priority INTEGER NOT NULL,
	weight INTEGER NOT NULL,
	PRIMARY KEY (seq)
);
CREATE INDEX turns_in_order ON turns (bottleneck, stage, priority, seq);
CREATE INDEX operations_scheduled ON operations (not_before) WHERE scheduled IS NOT NULL AND done_at IS NULL;
CREATE INDEX channels_by_device ON channels (device_id);
CREATE TABLE curves (
	channel BIGINT NOT NULL,
	basis TEXT NOT NULL,
	start BIGINT NOT NULL,
	until BIGINT NOT NULL,
	data BLOB NOT NULL
);
CREATE UNIQUE INDEX curves_in_order ON curves (channel, basis, until, start);
CREATE INDEX alerts_of_device ON alerts (device_id, seq);
CREATE INDEX channels_in_breach ON channels (id) WHERE breaches IS NOT NULL;
CREATE INDEX operations_due ON operations (source, driver, step, priority, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX operations_open ON operations (priority, deadline) WHERE done_at IS NULL;
