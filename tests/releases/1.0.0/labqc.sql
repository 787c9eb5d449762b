BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
CREATE TABLE alerts (
	id INTEGER NOT NULL, 
	incident_id INTEGER, 
	time DOUBLE NOT NULL, 
	body TEXT NOT NULL, 
	CONSTRAINT pk_alerts PRIMARY KEY (id), 
	CONSTRAINT fk_alerts_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id)
);
INSERT INTO "alerts" VALUES(1,1,1773403200.0,'{"id":"965665d6b1a552e6b16629a8","event":"opened","time":1773403200.0,"incident":1,"severity":"action","signals":["result.censored"],"text":"ACTION till-1 Cu, on icp-1, set 2026-03-13T12:00:00Z: a result reads <2, past the action limit. Hold results and find the cause. Last good check: none.","series":2,"control":"till-1","analyte":"Cu","lot":null,"instrument":"icp-1","set":"2026-03-13T12:00:00Z","last_good":null}');
INSERT INTO "alerts" VALUES(2,2,1773410400.0,'{"id":"5c0495f42129c0c868b97320","event":"opened","time":1773410400.0,"incident":2,"severity":"action","signals":["acceptance.retest","range.warning","mean.action"],"text":"ACTION gold, lot L1, set s28: the mean 11.7 g/t is over the action limit 11.45 g/t; duplicates differ by 0.4 g/t, over the warning limit 0.332 g/t. Hold results and find the cause. Last good check: 13 Mar 2026 09:00.","series":1,"control":"gold","analyte":null,"lot":"L1","instrument":null,"set":"s28","last_good":1773388800.0}');
INSERT INTO "alerts" VALUES(3,2,1773410400.0,'{"id":"aa592f02712c728765549102","event":"closed","time":1773410400.0,"incident":2,"severity":"action","signals":["acceptance.retest","range.warning","mean.action"],"text":"CLOSED gold, lot L1: by op-1. Cause: a dirty cupel. Action: cleaned.","series":1,"control":"gold","analyte":null,"lot":"L1","instrument":null,"set":"s28","last_good":1773388800.0}');
INSERT INTO "alerts" VALUES(4,3,1773410400.0,'{"id":"7b4e9abef46ff6fbdd3501b3","event":"opened","time":1773410400.0,"incident":3,"severity":"warning","signals":["input.rejected"],"text":"WARNING labqc: input from mqtt was rejected (lab/results): not UTF-8, at byte 0. It is kept: mend the cause, then retry it.","series":null,"control":null,"analyte":null,"lot":null,"instrument":null,"set":null,"last_good":null}');
CREATE TABLE audit (
	id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	action TEXT NOT NULL, 
	subject TEXT NOT NULL, 
	reason TEXT, 
	series_id INTEGER, 
	"before" TEXT NOT NULL, 
	"after" TEXT NOT NULL, 
	CONSTRAINT pk_audit PRIMARY KEY (id), 
	CONSTRAINT fk_audit_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "audit" VALUES(1,1772524800.0,'config','limits.configured','gold, lot L1, version 1','stated in the config',1,'null','{"replicates":2,"reference":"10.9","sigma_r":"1%","sigma_i":"0.2","rules":{"mean.trend":true}}');
INSERT INTO "audit" VALUES(2,1773392400.0,'config','limits.configured','till-1 Cu, on icp-1, version 1','stated in the config',2,'null','{"baseline":3}');
INSERT INTO "audit" VALUES(3,1773399600.0,'labqc','limits.learned','till-1 Cu, on icp-1, version 2','learned from 3 sets on 1 day; under 10 days may miss day-to-day variation',2,'{"reference":null,"sigma_m":null}','{"reference":"46.06667","sigma_m":"1.15036"}');
INSERT INTO "audit" VALUES(4,1773410400.0,'op-1','incident.closed','incident 2, gold, lot L1','a dirty cupel',1,'{"state":"open"}','{"state":"closed","corrective_action":"cleaned","sums_restarted":true}');
INSERT INTO "audit" VALUES(5,1773410400.0,'op-1','result.excluded','gold, lot L1, result r1 = 10.85','spilled',1,'{"excluded":false}','{"excluded":true}');
INSERT INTO "audit" VALUES(6,1773410400.0,'op-1','note.added','gold, lot L1','new flux',1,'null','{"time":"2026-03-13T14:00:00Z"}');
INSERT INTO "audit" VALUES(7,1773410400.0,'op-1','limits.proposed','gold, lot L1, proposal 1','4 Mar 2026 09:00 to 13 Mar 2026 15:00: 11 sets on 10 days',1,'{"sigma_r":"1%","sigma_i":"0.2"}','{"sigma_r":"0.09828","sigma_i":"0.2499"}');
INSERT INTO "audit" VALUES(8,1773410400.0,'quality-lead','limits.approved','gold, lot L1, version 2','review',1,'{"sigma_r":"1%","sigma_i":"0.2"}','{"sigma_r":"0.09828","sigma_i":"0.2499"}');
INSERT INTO "audit" VALUES(9,1773410400.0,'op-1','silence.added','silence 1, control till-1','service',NULL,'null','{"until":"2026-03-13T15:00:00Z"}');
INSERT INTO "audit" VALUES(10,1773414000.0,'admin','user.added','user quality-lead',NULL,NULL,'null','{"role":"manager"}');
CREATE TABLE channel_states (
	channel TEXT NOT NULL, 
	holder TEXT, 
	held_until DOUBLE NOT NULL, 
	last_message DOUBLE, 
	not_before DOUBLE NOT NULL, 
	failing_since DOUBLE, 
	error TEXT, 
	faulted BOOLEAN NOT NULL, 
	CONSTRAINT pk_channel_states PRIMARY KEY (channel)
);
CREATE TABLE cursors (
	source TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	position TEXT NOT NULL, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_cursors PRIMARY KEY (source, "key")
);
CREATE TABLE deliveries (
	alert_id INTEGER NOT NULL, 
	channel TEXT NOT NULL, 
	attempts INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_deliveries PRIMARY KEY (alert_id, channel), 
	CONSTRAINT fk_deliveries_alert_id FOREIGN KEY(alert_id) REFERENCES alerts (id)
);
CREATE TABLE estimates (
	id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	sets INTEGER NOT NULL, 
	name TEXT, 
	mean DOUBLE, 
	s_r DOUBLE, 
	s_r_low DOUBLE, 
	s_r_high DOUBLE, 
	s_i DOUBLE, 
	s_i_low DOUBLE, 
	s_i_high DOUBLE, 
	bias DOUBLE, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_estimates PRIMARY KEY (id), 
	CONSTRAINT fk_estimates_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "estimates" VALUES(1,1,1773410400.0,1765634400.0,1773410400.0,12,'s_I(T)',10.96875,9.73182065871198431761e-02,6.97855220813246718281e-02,1.60646583282935823122e-01,2.31889465821486617791e-01,1.41553971842610065712e-01,6.18081935670741655641e-01,6.87499999999996447286e-02,'{"name":"s_I(T)","mean":10.96875,"s_r":0.09731820658711984,"s_r_df":12,"s_r_interval":[0.06978552208132467,0.16064658328293582],"s_i":0.23188946582148662,"s_i_df":4.421736333,"s_i_interval":[0.14155397184261007,0.6180819356707417],"bias":0.06874999999999964,"reason":null,"findings":[],"shares":[{"source":"time","df":11,"variance":0.04430189102564108,"share":0.8238729124061445},{"source":"repeatability","df":12,"variance":0.009470833333333336,"share":0.17612708759385554}],"notes":["The estimate has 4 degrees of freedom; ISO 5725-3 advises 15."],"tests":[{"signal":"precision.degraded","of":"s_r","observed":0.055309049070571714,"expected":0.109,"p":0.9927620696750334,"found":false},{"signal":"precision.degraded","of":"s_I(T)","observed":0.05530904907057171,"expected":0.2,"p":0.9999791879649421,"found":false},{"signal":"precision.limits_too_wide","of":"s_r","observed":0.09731820658711984,"expected":0.109,"p":0.34599714201778387,"found":false},{"signal":"precision.limits_too_wide","of":"s_I(T)","observed":0.23188946582148662,"expected":0.2,"p":0.7527918621270293,"found":false},{"signal":"bias.significant","of":"mean","observed":10.902272727272727,"expected":10.9,"p":0.34089313230205975,"found":false},{"signal":"acceptance.frequent","of":"retest rate","observed":0.08333333333333333,"expected":0.05,"p":0.45963991233736334,"found":false}],"suspects":[{"set":"s28","test":"Cochran","statistic":0.7039155301363836,"critical":0.6527906372392469}],"without_suspects":{"sets":11,"name":"s_I(T)","mean":10.902272727272727,"s_r":0.055309049070571714,"s_r_df":11,"s_r_interval":[0.03918066216039612,0.09390801859814207],"s_i":0.05530904907057171,"s_i_df":11.0,"s_i_interval":[0.03918066216039611,0.09390801859814206]},"comparisons":[]}');
CREATE TABLE exclusions (
	id INTEGER NOT NULL, 
	result_id INTEGER NOT NULL, 
	excluded BOOLEAN NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	CONSTRAINT pk_exclusions PRIMARY KEY (id), 
	CONSTRAINT fk_exclusions_result_id FOREIGN KEY(result_id) REFERENCES results (id)
);
INSERT INTO "exclusions" VALUES(1,1,1,1773410400.0,'op-1','spilled');
CREATE TABLE incident_sets (
	incident_id INTEGER NOT NULL, 
	set_key TEXT NOT NULL, 
	CONSTRAINT pk_incident_sets PRIMARY KEY (incident_id, set_key), 
	CONSTRAINT fk_incident_sets_incident_id FOREIGN KEY(incident_id) REFERENCES incidents (id)
);
INSERT INTO "incident_sets" VALUES(1,'2026-03-13t12:00:00z2');
INSERT INTO "incident_sets" VALUES(2,'s281');
CREATE TABLE incidents (
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	subject TEXT, 
	series_id INTEGER, 
	control TEXT, 
	analyte TEXT, 
	lot TEXT, 
	instrument TEXT, 
	severity TEXT NOT NULL, 
	signals TEXT NOT NULL, 
	"set" TEXT, 
	text TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	failed DOUBLE, 
	last_good DOUBLE, 
	opened DOUBLE NOT NULL, 
	action_since DOUBLE, 
	told TEXT NOT NULL, 
	muted BOOLEAN NOT NULL, 
	reminded DOUBLE, 
	escalated DOUBLE, 
	acknowledged DOUBLE, 
	acknowledged_by TEXT, 
	ended DOUBLE, 
	ending TEXT, 
	closed_by TEXT, 
	cause TEXT, 
	corrective_action TEXT, 
	CONSTRAINT pk_incidents PRIMARY KEY (id), 
	CONSTRAINT fk_incidents_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "incidents" VALUES(1,'chart','chart 2',2,'till-1','Cu',NULL,'icp-1','action','["result.censored"]','2026-03-13T12:00:00Z','ACTION till-1 Cu, on icp-1, set 2026-03-13T12:00:00Z: a result reads <2, past the action limit. Hold results and find the cause. Last good check: none.',1773403200.0,1773403200.0,1773403200.0,NULL,1773403200.0,1773403200.0,'["lims"]',0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "incidents" VALUES(2,'chart',NULL,1,'gold',NULL,'L1',NULL,'action','["acceptance.retest","range.warning","mean.action"]','s28','ACTION gold, lot L1, set s28: the mean 11.7 g/t is over the action limit 11.45 g/t; duplicates differ by 0.4 g/t, over the warning limit 0.332 g/t. Hold results and find the cause. Last good check: 13 Mar 2026 09:00.',1773410400.0,1773410400.0,1773410400.0,1773388800.0,1773410400.0,1773410400.0,'["lims"]',0,NULL,NULL,1773410400.0,'op-1',1773410400.0,'closed','op-1','a dirty cupel','cleaned');
INSERT INTO "incidents" VALUES(3,'input.rejected','input.rejected mqtt',NULL,NULL,NULL,NULL,NULL,'warning','["input.rejected"]',NULL,'WARNING labqc: input from mqtt was rejected (lab/results): not UTF-8, at byte 0. It is kept: mend the cause, then retry it.',1773410400.0,1773410400.0,NULL,NULL,1773410400.0,NULL,'["lims"]',0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE marks (
	name TEXT NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_marks PRIMARY KEY (name)
);
CREATE TABLE node_channels (
	node TEXT NOT NULL, 
	channel TEXT NOT NULL, 
	seen DOUBLE NOT NULL, 
	CONSTRAINT pk_node_channels PRIMARY KEY (node, channel)
);
CREATE TABLE notes (
	id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	text TEXT NOT NULL, 
	CONSTRAINT pk_notes PRIMARY KEY (id), 
	CONSTRAINT fk_notes_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "notes" VALUES(1,1,1773410400.0,'op-1','new flux');
CREATE TABLE outbox (
	alert_id INTEGER NOT NULL, 
	channel TEXT NOT NULL, 
	status TEXT NOT NULL, 
	attempts INTEGER NOT NULL, 
	error TEXT, 
	CONSTRAINT pk_outbox PRIMARY KEY (alert_id, channel), 
	CONSTRAINT fk_outbox_alert_id FOREIGN KEY(alert_id) REFERENCES alerts (id)
);
INSERT INTO "outbox" VALUES(1,'lims','pending',0,NULL);
INSERT INTO "outbox" VALUES(2,'lims','pending',0,NULL);
INSERT INTO "outbox" VALUES(3,'lims','pending',0,NULL);
INSERT INTO "outbox" VALUES(4,'lims','pending',0,NULL);
CREATE TABLE proposals (
	id INTEGER NOT NULL, 
	series_id INTEGER NOT NULL, 
	replaces INTEGER NOT NULL, 
	made DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	basis TEXT NOT NULL, 
	points INTEGER NOT NULL, 
	signalled INTEGER NOT NULL, 
	would_signal INTEGER NOT NULL, 
	"plan" TEXT NOT NULL, 
	CONSTRAINT pk_proposals PRIMARY KEY (id), 
	CONSTRAINT fk_proposals_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "proposals" VALUES(1,1,1,1773410400.0,'op-1','4 Mar 2026 09:00 to 13 Mar 2026 15:00: 11 sets on 10 days',11,1,1,'{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"0.09828","r":null,"sigma_i":"0.2499","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true}}');
CREATE TABLE publications (
	id INTEGER NOT NULL, 
	node TEXT NOT NULL, 
	topic TEXT NOT NULL, 
	payload TEXT NOT NULL, 
	CONSTRAINT pk_publications PRIMARY KEY (id)
);
INSERT INTO "publications" VALUES(1,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s1","values":[10.85,10.95],"status":"accepted","final":10.9,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-03T08:00:00Z","version":1,"mean":10.9,"range":0.1,"z":0.0,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.9 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(2,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s3","values":[10.86,10.94],"status":"accepted","final":10.9,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-04T08:00:00Z","version":1,"mean":10.9,"range":0.08,"z":0.0,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.9 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(3,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s5","values":[10.87,10.93],"status":"accepted","final":10.9,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-05T08:00:00Z","version":1,"mean":10.9,"range":0.06,"z":0.0,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.9 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(4,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s7","values":[10.88,10.95],"status":"accepted","final":10.915,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-06T08:00:00Z","version":1,"mean":10.915,"range":0.07,"z":0.0812778346636413,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.915 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(5,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s9","values":[10.85,10.94],"status":"accepted","final":10.895,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-07T08:00:00Z","version":1,"mean":10.895,"range":0.09,"z":-0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.895 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(6,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s11","values":[10.86,10.93],"status":"accepted","final":10.895,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-08T08:00:00Z","version":1,"mean":10.895,"range":0.07,"z":-0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.895 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(7,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s13","values":[10.87,10.95],"status":"accepted","final":10.91,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-09T08:00:00Z","version":1,"mean":10.91,"range":0.08,"z":0.054185223109094204,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.91 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(8,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s15","values":[10.88,10.94],"status":"accepted","final":10.91,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-10T08:00:00Z","version":1,"mean":10.91,"range":0.06,"z":0.054185223109094204,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.91 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(9,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s17","values":[10.85,10.93],"status":"accepted","final":10.89,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-11T08:00:00Z","version":1,"mean":10.89,"range":0.08,"z":-0.054185223109094204,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.89 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(10,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s19","values":[10.86,10.95],"status":"accepted","final":10.905,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-12T08:00:00Z","version":1,"mean":10.905,"range":0.09,"z":0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.905 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(11,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s21","values":[10.87,10.94],"status":"accepted","final":10.905,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-13T08:00:00Z","version":1,"mean":10.905,"range":0.07,"z":0.027092611554547102,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.905 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(12,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T09:00:00Z","values":[46.1],"status":"unchecked","final":46.1,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T09:00:00Z","version":1,"mean":46.1,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"text":"Final result 46.1 mg/kg."}');
INSERT INTO "publications" VALUES(13,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T10:00:00Z","values":[44.9],"status":"unchecked","final":44.9,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T10:00:00Z","version":1,"mean":44.9,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"text":"Final result 44.9 mg/kg."}');
INSERT INTO "publications" VALUES(14,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T11:00:00Z","values":[47.2],"status":"unchecked","final":47.2,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T11:00:00Z","version":1,"mean":47.2,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"text":"Final result 47.2 mg/kg."}');
INSERT INTO "publications" VALUES(15,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T12:00:00Z","values":["<2"],"status":"unchecked","final":null,"basis":null,"n":1,"more":0,"signals":["result.censored"],"severity":"action","surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T12:00:00Z","version":2,"mean":null,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"text":"No final result."}');
INSERT INTO "publications" VALUES(16,'labqc','labqc/verdicts/till-1/Cu','{"control":"till-1","analyte":"Cu","set":"2026-03-13T13:00:00Z","values":[45.8],"status":"unchecked","final":45.8,"basis":"mean","n":1,"more":0,"signals":[],"severity":null,"surplus":[],"lot":null,"instrument":"icp-1","unit":"mg/kg","time":"2026-03-13T13:00:00Z","version":2,"mean":45.8,"range":null,"z":-0.23181438853923989,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 45.8 mg/kg."}');
INSERT INTO "publications" VALUES(17,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s28","values":[11.9,11.5,11.6,11.7],"status":"accepted","final":11.675,"basis":"mean","n":4,"more":0,"signals":["acceptance.retest","range.warning","mean.action"],"severity":"action","surplus":[11.8],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-13T14:00:00Z","version":1,"mean":11.7,"range":0.4,"z":4.334817848727536,"cusum_high":3.8348178487,"cusum_low":0.0,"text":"Final result 11.675 g/t, the mean of 4."}');
INSERT INTO "publications" VALUES(18,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s3","values":[10.90,10.94],"status":"accepted","final":10.92,"basis":"mean","n":2,"more":0,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-04T08:00:00Z","version":1,"mean":10.92,"range":0.04,"z":0.10837044621818841,"cusum_high":0.0,"cusum_low":0.0,"text":"Final result 10.92 g/t, the mean of 2."}');
INSERT INTO "publications" VALUES(19,'labqc','labqc/verdicts/gold','{"control":"gold","analyte":null,"set":"s1","values":[10.95],"status":"waiting","final":null,"basis":null,"n":1,"more":1,"signals":[],"severity":null,"surplus":[],"lot":"L1","instrument":null,"unit":"g/t","time":"2026-03-03T08:00:00Z","version":1,"mean":null,"range":null,"z":null,"cusum_high":null,"cusum_low":null,"text":"Measure 1 more."}');
CREATE TABLE rejects (
	id INTEGER NOT NULL, 
	digest TEXT NOT NULL, 
	received DOUBLE NOT NULL, 
	source TEXT NOT NULL, 
	place TEXT NOT NULL, 
	cause TEXT NOT NULL, 
	state TEXT NOT NULL, 
	raw BLOB NOT NULL, 
	CONSTRAINT pk_rejects PRIMARY KEY (id), 
	CONSTRAINT uq_rejects_digest UNIQUE (digest)
);
INSERT INTO "rejects" VALUES(1,'bd57bee242a821da74abab17bcafa305',1773410400.0,'mqtt','lab/results','not UTF-8, at byte 0','open',X'FF3F');
CREATE TABLE restarts (
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	CONSTRAINT pk_restarts PRIMARY KEY (series_id, time), 
	CONSTRAINT fk_restarts_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "restarts" VALUES(1,1.77341040000000023848e+09);
CREATE TABLE results (
	id INTEGER NOT NULL, 
	identity TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	time DOUBLE NOT NULL, 
	replicate INTEGER NOT NULL, 
	value TEXT NOT NULL, 
	"set" TEXT, 
	sent_id TEXT, 
	analyte TEXT, 
	operator TEXT, 
	instrument TEXT, 
	calibration TEXT, 
	corrects TEXT, 
	arrival INTEGER, 
	received DOUBLE NOT NULL, 
	source TEXT NOT NULL, 
	place TEXT NOT NULL, 
	raw TEXT NOT NULL, 
	CONSTRAINT pk_results PRIMARY KEY (id), 
	CONSTRAINT fk_results_series_id FOREIGN KEY(series_id) REFERENCES series (id), 
	CONSTRAINT uq_results_identity UNIQUE (identity)
);
INSERT INTO "results" VALUES(1,'r1gold',1,1772524800.0,0,'10.85','s1','r1',NULL,NULL,NULL,NULL,NULL,NULL,1772524800.0,'mqtt','lab/results','{"id": "r1", "value": "10.85", "control": "gold", "time": "2026-03-03T08:00:00Z", "set": "s1", "lot": "L1"}');
INSERT INTO "results" VALUES(2,'r2gold',1,1772524800.0,0,'10.95','s1','r2',NULL,NULL,NULL,NULL,NULL,NULL,1772524800.0,'mqtt','lab/results','{"id": "r2", "value": "10.95", "control": "gold", "time": "2026-03-03T08:00:00Z", "set": "s1", "lot": "L1"}');
INSERT INTO "results" VALUES(3,'r3gold',1,1772611200.0,0,'10.86','s3','r3',NULL,NULL,NULL,NULL,NULL,NULL,1772611200.0,'mqtt','lab/results','{"id": "r3", "value": "10.86", "control": "gold", "time": "2026-03-04T08:00:00Z", "set": "s3", "lot": "L1"}');
INSERT INTO "results" VALUES(4,'r4gold',1,1772611200.0,0,'10.94','s3','r4',NULL,NULL,NULL,NULL,NULL,NULL,1772611200.0,'mqtt','lab/results','{"id": "r4", "value": "10.94", "control": "gold", "time": "2026-03-04T08:00:00Z", "set": "s3", "lot": "L1"}');
INSERT INTO "results" VALUES(5,'r5gold',1,1772697600.0,0,'10.87','s5','r5',NULL,NULL,NULL,NULL,NULL,NULL,1772697600.0,'mqtt','lab/results','{"id": "r5", "value": "10.87", "control": "gold", "time": "2026-03-05T08:00:00Z", "set": "s5", "lot": "L1"}');
INSERT INTO "results" VALUES(6,'r6gold',1,1772697600.0,0,'10.93','s5','r6',NULL,NULL,NULL,NULL,NULL,NULL,1772697600.0,'mqtt','lab/results','{"id": "r6", "value": "10.93", "control": "gold", "time": "2026-03-05T08:00:00Z", "set": "s5", "lot": "L1"}');
INSERT INTO "results" VALUES(7,'r7gold',1,1772784000.0,0,'10.88','s7','r7',NULL,NULL,NULL,NULL,NULL,NULL,1772784000.0,'mqtt','lab/results','{"id": "r7", "value": "10.88", "control": "gold", "time": "2026-03-06T08:00:00Z", "set": "s7", "lot": "L1"}');
INSERT INTO "results" VALUES(8,'r8gold',1,1772784000.0,0,'10.95','s7','r8',NULL,NULL,NULL,NULL,NULL,NULL,1772784000.0,'mqtt','lab/results','{"id": "r8", "value": "10.95", "control": "gold", "time": "2026-03-06T08:00:00Z", "set": "s7", "lot": "L1"}');
INSERT INTO "results" VALUES(9,'r9gold',1,1772870400.0,0,'10.85','s9','r9',NULL,NULL,NULL,NULL,NULL,NULL,1772870400.0,'mqtt','lab/results','{"id": "r9", "value": "10.85", "control": "gold", "time": "2026-03-07T08:00:00Z", "set": "s9", "lot": "L1"}');
INSERT INTO "results" VALUES(10,'r10gold',1,1772870400.0,0,'10.94','s9','r10',NULL,NULL,NULL,NULL,NULL,NULL,1772870400.0,'mqtt','lab/results','{"id": "r10", "value": "10.94", "control": "gold", "time": "2026-03-07T08:00:00Z", "set": "s9", "lot": "L1"}');
INSERT INTO "results" VALUES(11,'r11gold',1,1772956800.0,0,'10.86','s11','r11',NULL,NULL,NULL,NULL,NULL,NULL,1772956800.0,'mqtt','lab/results','{"id": "r11", "value": "10.86", "control": "gold", "time": "2026-03-08T08:00:00Z", "set": "s11", "lot": "L1"}');
INSERT INTO "results" VALUES(12,'r12gold',1,1772956800.0,0,'10.93','s11','r12',NULL,NULL,NULL,NULL,NULL,NULL,1772956800.0,'mqtt','lab/results','{"id": "r12", "value": "10.93", "control": "gold", "time": "2026-03-08T08:00:00Z", "set": "s11", "lot": "L1"}');
INSERT INTO "results" VALUES(13,'r13gold',1,1773043200.0,0,'10.87','s13','r13',NULL,NULL,NULL,NULL,NULL,NULL,1773043200.0,'mqtt','lab/results','{"id": "r13", "value": "10.87", "control": "gold", "time": "2026-03-09T08:00:00Z", "set": "s13", "lot": "L1"}');
INSERT INTO "results" VALUES(14,'r14gold',1,1773043200.0,0,'10.95','s13','r14',NULL,NULL,NULL,NULL,NULL,NULL,1773043200.0,'mqtt','lab/results','{"id": "r14", "value": "10.95", "control": "gold", "time": "2026-03-09T08:00:00Z", "set": "s13", "lot": "L1"}');
INSERT INTO "results" VALUES(15,'r15gold',1,1773129600.0,0,'10.88','s15','r15',NULL,NULL,NULL,NULL,NULL,NULL,1773129600.0,'mqtt','lab/results','{"id": "r15", "value": "10.88", "control": "gold", "time": "2026-03-10T08:00:00Z", "set": "s15", "lot": "L1"}');
INSERT INTO "results" VALUES(16,'r16gold',1,1773129600.0,0,'10.94','s15','r16',NULL,NULL,NULL,NULL,NULL,NULL,1773129600.0,'mqtt','lab/results','{"id": "r16", "value": "10.94", "control": "gold", "time": "2026-03-10T08:00:00Z", "set": "s15", "lot": "L1"}');
INSERT INTO "results" VALUES(17,'r17gold',1,1773216000.0,0,'10.85','s17','r17',NULL,NULL,NULL,NULL,NULL,NULL,1773216000.0,'mqtt','lab/results','{"id": "r17", "value": "10.85", "control": "gold", "time": "2026-03-11T08:00:00Z", "set": "s17", "lot": "L1"}');
INSERT INTO "results" VALUES(18,'r18gold',1,1773216000.0,0,'10.93','s17','r18',NULL,NULL,NULL,NULL,NULL,NULL,1773216000.0,'mqtt','lab/results','{"id": "r18", "value": "10.93", "control": "gold", "time": "2026-03-11T08:00:00Z", "set": "s17", "lot": "L1"}');
INSERT INTO "results" VALUES(19,'r19gold',1,1773302400.0,0,'10.86','s19','r19',NULL,NULL,NULL,NULL,NULL,NULL,1773302400.0,'mqtt','lab/results','{"id": "r19", "value": "10.86", "control": "gold", "time": "2026-03-12T08:00:00Z", "set": "s19", "lot": "L1"}');
INSERT INTO "results" VALUES(20,'r20gold',1,1773302400.0,0,'10.95','s19','r20',NULL,NULL,NULL,NULL,NULL,NULL,1773302400.0,'mqtt','lab/results','{"id": "r20", "value": "10.95", "control": "gold", "time": "2026-03-12T08:00:00Z", "set": "s19", "lot": "L1"}');
INSERT INTO "results" VALUES(21,'r21gold',1,1773388800.0,0,'10.87','s21','r21',NULL,NULL,NULL,NULL,NULL,NULL,1773388800.0,'mqtt','lab/results','{"id": "r21", "value": "10.87", "control": "gold", "time": "2026-03-13T08:00:00Z", "set": "s21", "lot": "L1"}');
INSERT INTO "results" VALUES(22,'r22gold',1,1773388800.0,0,'10.94','s21','r22',NULL,NULL,NULL,NULL,NULL,NULL,1773388800.0,'mqtt','lab/results','{"id": "r22", "value": "10.94", "control": "gold", "time": "2026-03-13T08:00:00Z", "set": "s21", "lot": "L1"}');
INSERT INTO "results" VALUES(23,'r23till-1cu',2,1773392400.0,0,'46.1',NULL,'r23','Cu','op-1','icp-1',NULL,NULL,NULL,1773392400.0,'mqtt','lab/results','{"id": "r23", "value": 46.1, "control": "till-1", "time": "2026-03-13T09:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}');
INSERT INTO "results" VALUES(24,'r24till-1cu',2,1773396000.0,0,'44.9',NULL,'r24','Cu','op-1','icp-1',NULL,NULL,NULL,1773396000.0,'mqtt','lab/results','{"id": "r24", "value": 44.9, "control": "till-1", "time": "2026-03-13T10:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}');
INSERT INTO "results" VALUES(25,'r25till-1cu',2,1773399600.0,0,'47.2',NULL,'r25','Cu','op-1','icp-1',NULL,NULL,NULL,1773399600.0,'mqtt','lab/results','{"id": "r25", "value": 47.2, "control": "till-1", "time": "2026-03-13T11:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}');
INSERT INTO "results" VALUES(26,'r26till-1cu',2,1773403200.0,0,'<2',NULL,'r26','Cu','op-1','icp-1',NULL,NULL,NULL,1773403200.0,'mqtt','lab/results','{"id": "r26", "value": "<2", "control": "till-1", "time": "2026-03-13T12:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}');
INSERT INTO "results" VALUES(27,'r27till-1cu',2,1773406800.0,0,'45.8',NULL,'r27','Cu','op-1','icp-1',NULL,NULL,NULL,1773406800.0,'mqtt','lab/results','{"id": "r27", "value": 45.8, "control": "till-1", "time": "2026-03-13T13:00:00Z", "set": null, "analyte": "Cu", "instrument": "icp-1", "operator": "op-1"}');
INSERT INTO "results" VALUES(28,'r28gold',1,1773410400.0,0,'11.9','s28','r28',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r28", "value": 11.9, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}');
INSERT INTO "results" VALUES(29,'r29gold',1,1773410400.0,0,'11.5','s28','r29',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r29", "value": 11.5, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}');
INSERT INTO "results" VALUES(30,'r30gold',1,1773410400.0,0,'11.6','s28','r30',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r30", "value": 11.6, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}');
INSERT INTO "results" VALUES(31,'r31gold',1,1773410400.0,0,'11.7','s28','r31',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r31", "value": 11.7, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}');
INSERT INTO "results" VALUES(32,'r32gold',1,1773410400.0,0,'11.8','s28','r32',NULL,NULL,NULL,NULL,NULL,NULL,1773410400.0,'mqtt','lab/results','{"id": "r32", "value": 11.8, "control": "gold", "time": "2026-03-13T14:00:00Z", "set": "s28", "lot": "L1"}');
INSERT INTO "results" VALUES(33,'fixgold',1,1772611200.0,0,'10.90','s3','fix',NULL,NULL,NULL,NULL,'r3gold',3,1773410400.0,'mqtt','lab/results','{"id": "fix", "corrects": "r3", "control": "gold", "value": "10.90"}');
INSERT INTO "results" VALUES(34,'r33gold',1,1773414000.0,0,'10.9','waiting','r33',NULL,NULL,NULL,NULL,NULL,NULL,1773414000.0,'mqtt','lab/results','{"id": "r33", "value": 10.9, "control": "gold", "time": "2026-03-13T15:00:00Z", "set": "waiting", "lot": "L1"}');
CREATE TABLE series (
	id INTEGER NOT NULL, 
	"key" TEXT NOT NULL, 
	control TEXT NOT NULL, 
	analyte TEXT, 
	lot TEXT, 
	instrument TEXT, 
	unit TEXT, 
	head TEXT NOT NULL, 
	received DOUBLE, 
	CONSTRAINT pk_series PRIMARY KEY (id), 
	CONSTRAINT uq_series_key UNIQUE ("key")
);
INSERT INTO "series" VALUES(1,'goldl1','gold',NULL,'L1',NULL,'g/t','[[1773414000.0,0,34],1,null,"s28",[1773410400.0,0,29],["11.7",1,"+0+--++-++H",3,1,1,3.8348178487,1,"s28",0.0,0,null,0.879705300870941,11,null],1773388800.0]',1773414000.0);
INSERT INTO "series" VALUES(2,'till-1cuicp-1','till-1','Cu',NULL,'icp-1','mg/kg','[[1773406800.0,0,27],1,"2026-03-13t13:00:00z","2026-03-13t13:00:00z",[1773406800.0,0,27],["45.8",0,"-",-1,0,0,0.0,0,null,0.0,0,null,-0.04636287770784798,1,null],1773406800.0]',1773406800.0);
CREATE TABLE sessions (
	hash TEXT NOT NULL, 
	user_key TEXT NOT NULL, 
	expires DOUBLE NOT NULL, 
	CONSTRAINT pk_sessions PRIMARY KEY (hash), 
	CONSTRAINT fk_sessions_user_key FOREIGN KEY(user_key) REFERENCES users ("key")
);
CREATE TABLE sets (
	"key" TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	time DOUBLE NOT NULL, 
	replicate INTEGER NOT NULL, 
	result_id INTEGER NOT NULL, 
	version INTEGER NOT NULL, 
	automatic BOOLEAN NOT NULL, 
	charted BOOLEAN NOT NULL, 
	status TEXT NOT NULL, 
	more INTEGER NOT NULL, 
	severity TEXT, 
	signals TEXT NOT NULL, 
	final DOUBLE, 
	mean DOUBLE, 
	z DOUBLE, 
	range DOUBLE, 
	range_ratio DOUBLE, 
	moving_range DOUBLE, 
	cusum_high DOUBLE, 
	cusum_low DOUBLE, 
	detail TEXT NOT NULL, 
	CONSTRAINT pk_sets PRIMARY KEY ("key"), 
	CONSTRAINT fk_sets_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "sets" VALUES('s11',1,'s1',1772524800.0,0,2,1,0,0,'waiting',1,NULL,'',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["s1",[[1772524800.0,0,1,"10.85","s1",true,null],[1772524800.0,0,2,"10.95","s1",false,null]],[1772524800.0,0,2],1,["waiting",1,1,null,null],null,null,[],null]');
INSERT INTO "sets" VALUES('s31',1,'s3',1772611200.0,0,4,1,0,1,'accepted',0,NULL,'',10.92,10.92,1.08370446218188407061e-01,0.04,3.66300366300366275762e-01,NULL,0.0,0.0,'["s3",[[1772611200.0,0,3,"10.90","s3",false,33],[1772611200.0,0,4,"10.94","s3",false,null]],[1772611200.0,0,4],1,["accepted",2,0,"10.92","mean"],[["10.92",0,"+",1,0,0,0.0,0,null,0.0,0,null,0.021674089243637683,1,null],10.92,0.04,0.3663003663003663,0.10837044621818841,null,[]],null,[],null]');
INSERT INTO "sets" VALUES('s51',1,'s5',1772697600.0,0,6,1,0,1,'accepted',0,NULL,'',10.9,10.9,0.0,0.06,5.50458715596330305785e-01,NULL,0.0,0.0,'["s5",[[1772697600.0,0,5,"10.87","s5",false,null],[1772697600.0,0,6,"10.93","s5",false,null]],[1772697600.0,0,6],1,["accepted",2,0,"10.90","mean"],[["10.90",0,"+0",0,0,-1,0.0,0,null,0.0,0,null,0.017339271394910146,2,null],10.9,0.06,0.5504587155963303,0.0,null,[]],1772611200.0,[],null]');
INSERT INTO "sets" VALUES('s71',1,'s7',1772784000.0,0,8,1,0,1,'accepted',0,NULL,'',10.915,10.915,0.0812778346636413,0.07,0.641319285387082,NULL,0.0,0.0,'["s7",[[1772784000.0,0,7,"10.88","s7",false,null],[1772784000.0,0,8,"10.95","s7",false,null]],[1772784000.0,0,8],1,["accepted",2,0,"10.915","mean"],[["10.915",0,"+0+",1,0,1,0.0,0,null,0.0,0,null,0.030126984048656377,3,null],10.915,0.07,0.641319285387082,0.0812778346636413,null,[]],1772697600.0,[],null]');
INSERT INTO "sets" VALUES('s91',1,'s9',1772870400.0,0,10,1,0,1,'accepted',0,NULL,'',10.895,10.895,-2.70926115545471017653e-02,0.09,8.26067003212482831031e-01,NULL,0.0,0.0,'["s9",[[1772870400.0,0,9,"10.85","s9",false,null],[1772870400.0,0,10,"10.94","s9",false,null]],[1772870400.0,0,10],1,["accepted",2,0,"10.895","mean"],[["10.895",0,"+0+-",-1,0,-1,0.0,0,null,0.0,0,null,0.01868306492801568,4,null],10.895,0.09,0.8260670032124828,-0.027092611554547102,null,[]],1772784000.0,[],null]');
INSERT INTO "sets" VALUES('s111',1,'s11',1772956800.0,0,12,1,0,1,'accepted',0,NULL,'',10.895,10.895,-2.70926115545471017653e-02,0.07,6.42496558054153288352e-01,NULL,0.0,0.0,'["s11",[[1772956800.0,0,11,"10.86","s11",false,null],[1772956800.0,0,12,"10.93","s11",false,null]],[1772956800.0,0,12],1,["accepted",2,0,"10.895","mean"],[["10.895",0,"+0+--",-2,0,0,0.0,0,null,0.0,0,null,0.009527929631503123,5,null],10.895,0.07,0.6424965580541533,-0.027092611554547102,null,[]],1772870400.0,[],null]');
INSERT INTO "sets" VALUES('s131',1,'s13',1773043200.0,0,14,1,0,1,'accepted',0,NULL,'',10.91,10.91,5.41852231090942035307e-02,0.08,7.33272227314390456776e-01,NULL,0.0,0.0,'["s13",[[1773043200.0,0,13,"10.87","s13",false,null],[1773043200.0,0,14,"10.95","s13",false,null]],[1773043200.0,0,14],1,["accepted",2,0,"10.91","mean"],[["10.91",0,"+0+--+",1,0,1,0.0,0,null,0.0,0,null,0.01845938832702134,6,null],10.91,0.08,0.7332722273143905,0.054185223109094204,null,[]],1772956800.0,[],null]');
INSERT INTO "sets" VALUES('s151',1,'s15',1773129600.0,0,16,1,0,1,'accepted',0,NULL,'',10.91,10.91,5.41852231090942035307e-02,0.06,5.49954170485792870337e-01,NULL,0.0,0.0,'["s15",[[1773129600.0,0,15,"10.88","s15",false,null],[1773129600.0,0,16,"10.94","s15",false,null]],[1773129600.0,0,16],1,["accepted",2,0,"10.91","mean"],[["10.91",0,"+0+--++",2,0,0,0.0,0,null,0.0,0,null,0.025604555283435915,7,null],10.91,0.06,0.5499541704857929,0.054185223109094204,null,[]],1773043200.0,[],null]');
INSERT INTO "sets" VALUES('s171',1,'s17',1773216000.0,0,18,1,0,1,'accepted',0,NULL,'',10.89,10.89,-5.41852231090942035307e-02,0.08,7.34618916437098201654e-01,NULL,0.0,0.0,'["s17",[[1773216000.0,0,17,"10.85","s17",false,null],[1773216000.0,0,18,"10.93","s17",false,null]],[1773216000.0,0,18],1,["accepted",2,0,"10.89","mean"],[["10.89",0,"+0+--++-",-1,0,-1,0.0,0,null,0.0,0,null,0.00964659960492989,8,null],10.89,0.08,0.7346189164370982,-0.054185223109094204,null,[]],1773129600.0,[],null]');
INSERT INTO "sets" VALUES('s191',1,'s19',1773302400.0,0,20,1,0,1,'accepted',0,NULL,'',10.905,10.905,2.70926115545471017653e-02,0.09,8.25309491059147193325e-01,NULL,0.0,0.0,'["s19",[[1773302400.0,0,19,"10.86","s19",false,null],[1773302400.0,0,20,"10.95","s19",false,null]],[1773302400.0,0,20],1,["accepted",2,0,"10.905","mean"],[["10.905",0,"+0+--++-+",1,0,1,0.0,0,null,0.0,0,null,0.013135801994853332,9,null],10.905,0.09,0.8253094910591472,0.027092611554547102,null,[]],1773216000.0,[],null]');
INSERT INTO "sets" VALUES('s211',1,'s21',1773388800.0,0,22,1,0,1,'accepted',0,NULL,'',10.905,10.905,2.70926115545471017653e-02,0.07,6.41907381934892273811e-01,NULL,0.0,0.0,'["s21",[[1773388800.0,0,21,"10.87","s21",false,null],[1773388800.0,0,22,"10.94","s21",false,null]],[1773388800.0,0,22],1,["accepted",2,0,"10.905","mean"],[["10.905",0,"+0+--++-++",2,0,0,0.0,0,null,0.0,0,null,0.015927163906792087,10,null],10.905,0.07,0.6419073819348923,0.027092611554547102,null,[]],1773302400.0,[],null]');
INSERT INTO "sets" VALUES('2026-03-13t09:00:00z2',2,'2026-03-13T09:00:00Z',1773392400.0,0,23,1,1,1,'unchecked',0,NULL,'',46.1,46.1,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T09:00:00Z",[[1773392400.0,0,23,"46.1",null,false,null]],[1773392400.0,0,23],1,["unchecked",1,0,"46.1","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,[1,46.1,0.0,0.0,1,20525]],46.1,null,null,null,null,[]],null,[],null]');
INSERT INTO "sets" VALUES('2026-03-13t10:00:00z2',2,'2026-03-13T10:00:00Z',1773396000.0,0,24,1,1,1,'unchecked',0,NULL,'',44.9,44.9,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T10:00:00Z",[[1773396000.0,0,24,"44.9",null,false,null]],[1773396000.0,0,24],1,["unchecked",1,0,"44.9","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,[2,45.5,0.7200000000000034,0.0,1,20525]],44.9,null,null,null,null,[]],null,[],null]');
INSERT INTO "sets" VALUES('2026-03-13t11:00:00z2',2,'2026-03-13T11:00:00Z',1773399600.0,0,25,1,1,1,'unchecked',0,NULL,'',47.2,47.2,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T11:00:00Z",[[1773399600.0,0,25,"47.2",null,false,null]],[1773399600.0,0,25],1,["unchecked",1,0,"47.2","mean"],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,[3,46.06666666666667,2.6466666666666727,0.0,1,20525]],47.2,null,null,null,null,[]],null,[],null]');
INSERT INTO "sets" VALUES('2026-03-13t12:00:00z2',2,'2026-03-13T12:00:00Z',1773403200.0,0,26,2,1,1,'unchecked',0,'action','result.censored',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["2026-03-13T12:00:00Z",[[1773403200.0,0,26,"<2",null,false,null]],[1773403200.0,0,26],2,["unchecked",1,0,null,null],[[null,0,"",0,0,0,0.0,0,null,0.0,0,null,0.0,0,null],null,null,null,null,null,[]],null,["result.censored"],"action"]');
INSERT INTO "sets" VALUES('2026-03-13t13:00:00z2',2,'2026-03-13T13:00:00Z',1773406800.0,0,27,2,1,1,'unchecked',0,NULL,'',45.8,45.8,-2.31814388539239885078e-01,NULL,NULL,NULL,0.0,0.0,'["2026-03-13T13:00:00Z",[[1773406800.0,0,27,"45.8",null,false,null]],[1773406800.0,0,27],2,["unchecked",1,0,"45.8","mean"],[["45.8",0,"-",-1,0,0,0.0,0,null,0.0,0,null,-0.04636287770784798,1,null],45.8,null,null,-0.23181438853923989,null,[]],null,[],null]');
INSERT INTO "sets" VALUES('s281',1,'s28',1773410400.0,0,29,1,0,1,'accepted',0,'action','acceptance.retest range.warning mean.action',11.675,11.7,4.33481784872753639348e+00,0.4,3.41880341880341864779e+00,NULL,3.8348178487,0.0,'["s28",[[1773410400.0,0,28,"11.9","s28",false,null],[1773410400.0,0,29,"11.5","s28",false,null],[1773410400.0,0,30,"11.6","s28",false,null],[1773410400.0,0,31,"11.7","s28",false,null],[1773410400.0,0,32,"11.8","s28",false,null]],[1773410400.0,0,29],1,["accepted",4,0,"11.675","mean"],[["11.7",1,"+0+--++-++H",3,1,1,3.8348178487,1,"s28",0.0,0,null,0.879705300870941,11,null],11.7,0.4,3.4188034188034186,4.334817848727536,null,["range.warning","mean.action"]],1773388800.0,["acceptance.retest","range.warning","mean.action"],"action"]');
INSERT INTO "sets" VALUES('waiting1',1,'waiting',1773414000.0,0,34,2,0,0,'waiting',1,NULL,'',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["waiting",[[1773414000.0,0,34,"10.9","waiting",false,null]],[1773414000.0,0,34],2,["waiting",1,1,null,null],null,null,[],null]');
CREATE TABLE silences (
	id INTEGER NOT NULL, 
	control TEXT, 
	analyte TEXT, 
	instrument TEXT, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	CONSTRAINT pk_silences PRIMARY KEY (id)
);
INSERT INTO "silences" VALUES(1,'till-1',NULL,NULL,1773410400.0,1773414000.0,'op-1','service');
CREATE TABLE tokens (
	"key" TEXT NOT NULL, 
	name TEXT NOT NULL, 
	role TEXT NOT NULL, 
	hash TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	CONSTRAINT pk_tokens PRIMARY KEY ("key"), 
	CONSTRAINT uq_tokens_hash UNIQUE (hash)
);
CREATE TABLE users (
	"key" TEXT NOT NULL, 
	name TEXT NOT NULL, 
	role TEXT NOT NULL, 
	hash TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	CONSTRAINT pk_users PRIMARY KEY ("key"), 
	CONSTRAINT uq_users_hash UNIQUE (hash)
);
INSERT INTO "users" VALUES('quality-lead','quality-lead','manager','scrypt$32768$8$3$9cc89c3a961ff6672f15a29138b9542c$7110e8a352726bea27f0a696bc15f0d53c024367fd84816b1eb559bd3f2e2fd4',1773414000.0);
CREATE TABLE versions (
	series_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	starts DOUBLE NOT NULL, 
	starts_replicate INTEGER NOT NULL, 
	starts_result_id INTEGER NOT NULL, 
	"plan" TEXT NOT NULL, 
	stated TEXT, 
	origin TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	"by" TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	centre DOUBLE, 
	sigma_m DOUBLE, 
	cusum_h DOUBLE, 
	range_sigma DOUBLE, 
	range_centre DOUBLE, 
	range_warning DOUBLE, 
	range_action DOUBLE, 
	CONSTRAINT pk_versions PRIMARY KEY (series_id, number), 
	CONSTRAINT fk_versions_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "versions" VALUES(1,1,1772524800.0,0,0,'{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"1%","r":null,"sigma_i":"0.2","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true}}','{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"1%","r":null,"sigma_i":"0.2","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true}}','config',1772524800.0,'config','stated in the config',10.9,1.84552160648419394384e-01,4.79,NULL,1.1283792,2.83338420000000024145e+00,3.6858867);
INSERT INTO "versions" VALUES(2,1,1773392400.0,0,0,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":3,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{}}','{"replicates":1,"retest":"double","conditions":"repeatability","reference":null,"sigma_r":null,"r":null,"sigma_i":null,"sigma_m":null,"baseline":3,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{}}','config',1773392400.0,'config','stated in the config',NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "versions" VALUES(2,2,1773399600.0,0,26,'{"replicates":1,"retest":"double","conditions":"repeatability","reference":"46.06667","sigma_r":null,"r":null,"sigma_i":null,"sigma_m":"1.15036","baseline":3,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{}}',NULL,'baseline',1773399600.0,'labqc','learned from 3 sets on 1 day; under 10 days may miss day-to-day variation',46.06667,1.15036,4.79,NULL,1.298042296512,3.25941184831200025939e+00,4.24009662421200061999e+00);
INSERT INTO "versions" VALUES(1,2,1.77341040000000023848e+09,0,0,'{"replicates":2,"retest":"double","conditions":"repeatability","reference":"10.9","sigma_r":"0.09828","r":null,"sigma_i":"0.2499","sigma_m":null,"baseline":null,"routine":false,"set_timeout":14400.0,"cusum_k":0.5,"cusum_h":4.79,"ewma_lambda":0.2,"ewma_l":3.0,"rules":{"mean.trend":true}}',NULL,'approval',1773410400.0,'quality-lead','review',10.9,2.40042768689248370295e-01,4.79,0.09828,0.110897107776,2.78464999176000038705e-01,3.62248944876000067427e-01);
CREATE TABLE waits (
	set_key TEXT NOT NULL, 
	series_id INTEGER NOT NULL, 
	due DOUBLE NOT NULL, 
	CONSTRAINT pk_waits PRIMARY KEY (set_key), 
	CONSTRAINT fk_waits_series_id FOREIGN KEY(series_id) REFERENCES series (id)
);
INSERT INTO "waits" VALUES('waiting1',1,1773428400.0);
CREATE INDEX ix_rejects_state ON rejects (state);
CREATE INDEX ix_silences_until ON silences (until);
CREATE INDEX ix_audit_series_id ON audit (series_id);
CREATE INDEX ix_estimates_series_id_id ON estimates (series_id, id);
CREATE INDEX ix_incidents_kind ON incidents (kind) WHERE subject IS NOT NULL;
CREATE INDEX ix_incidents_open ON incidents (id) WHERE ended IS NULL;
CREATE INDEX ix_incidents_series_id_since ON incidents (series_id, since);
CREATE UNIQUE INDEX ix_incidents_subject ON incidents (subject) WHERE subject IS NOT NULL;
CREATE INDEX ix_notes_series_id ON notes (series_id);
CREATE INDEX ix_proposals_series_id ON proposals (series_id);
CREATE UNIQUE INDEX ix_results_corrects ON results (corrects) WHERE corrects IS NOT NULL;
CREATE INDEX ix_results_series_id_time ON results (series_id, time);
CREATE INDEX ix_sets_series_id_time ON sets (series_id, time);
CREATE INDEX ix_waits_due ON waits (due);
CREATE INDEX ix_alerts_incident_id ON alerts (incident_id);
CREATE INDEX ix_exclusions_result_id ON exclusions (result_id);
CREATE INDEX ix_incident_sets_set_key ON incident_sets (set_key);
CREATE INDEX ix_outbox_status_channel_alert_id ON outbox (status, channel, alert_id);
CREATE TRIGGER audit_no_update BEFORE update ON audit BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER audit_no_delete BEFORE delete ON audit BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE VIEW labqc_series AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit,
            s.control || coalesce(' ' || s.analyte, '') || coalesce(', lot ' || s.lot, '')
                || coalesce(', on ' || s.instrument, '') AS label
        FROM series s;
CREATE VIEW labqc_results AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit, strftime('%Y-%m-%dT%H:%M:%fZ', r.time, 'unixepoch') AS time, r.time AS epoch,
            r.id AS number, r.sent_id AS id, r."set" AS set_name,
            nullif(r.replicate, 0) AS replicate, r.value,
            r.operator, r.instrument AS measured_on, r.calibration,
            r.source, strftime('%Y-%m-%dT%H:%M:%fZ', r.received, 'unixepoch') AS received,
            coalesce(
                (SELECT x.excluded FROM exclusions x WHERE x.result_id = r.id
                 ORDER BY x.id DESC LIMIT 1),
                FALSE
            ) AS excluded,
            EXISTS (SELECT 1 FROM results c WHERE c.corrects = r.identity) AS corrected
        FROM results r JOIN series s ON s.id = r.series_id;
CREATE VIEW labqc_points AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit, strftime('%Y-%m-%dT%H:%M:%fZ', p.time, 'unixepoch') AS time, p.time AS epoch,
            p.name AS set_name, p.status, p.final, p.severity, p.signals, p.version,
            p.mean, p.z, v.centre,
            v.centre - 3 * v.sigma_m AS lower_action, v.centre - 2 * v.sigma_m AS lower_warning,
            v.centre + 2 * v.sigma_m AS upper_warning, v.centre + 3 * v.sigma_m AS upper_action,
            CASE
                WHEN p."range" IS NULL THEN p.moving_range
                WHEN v.range_sigma IS NULL AND v.range_centre IS NOT NULL THEN p.range_ratio
                ELSE p."range"
            END AS "range",
            p."range" IS NOT NULL AND v.range_sigma IS NULL AND v.range_centre IS NOT NULL
                AS range_in_sigmas,
            v.range_centre, v.range_warning, v.range_action,
            p.cusum_high, p.cusum_low, v.cusum_h
        FROM sets p
            JOIN series s ON s.id = p.series_id
            JOIN versions v ON v.series_id = p.series_id AND v.number = p.version
        WHERE p.charted;
CREATE VIEW labqc_precision AS 
        SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit, strftime('%Y-%m-%dT%H:%M:%fZ', e.time, 'unixepoch') AS time, e.time AS epoch,
            strftime('%Y-%m-%dT%H:%M:%fZ', e.since, 'unixepoch') AS since, e.sets, e.name, e.mean, e.bias,
            e.s_r, e.s_r_low, e.s_r_high, e.s_i, e.s_i_low, e.s_i_high
        FROM estimates e JOIN series s ON s.id = e.series_id;
CREATE VIEW labqc_incidents AS 
        SELECT i.series_id, i.control, i.analyte, i.lot, i.instrument,
            i.id, i.kind, i.severity, i.text, strftime('%Y-%m-%dT%H:%M:%fZ', i.since, 'unixepoch') AS since, strftime('%Y-%m-%dT%H:%M:%fZ', i.opened, 'unixepoch') AS opened,
            strftime('%Y-%m-%dT%H:%M:%fZ', i.acknowledged, 'unixepoch') AS acknowledged, i.acknowledged_by,
            strftime('%Y-%m-%dT%H:%M:%fZ', i.ended, 'unixepoch') AS ended, i.ending, i.closed_by, i.cause, i.corrective_action
        FROM incidents i;
COMMIT;
