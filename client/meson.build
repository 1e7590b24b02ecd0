client_include = include_directories('.')

subdir('world')

# Reads recorded values from CSV.
trace_dep = declare_dependency(
  link_with: static_library('trace',
    files(
      'trace/cell.c', 'trace/columns.c', 'trace/date.c', 'trace/encoding.c', 'trace/header.c',
      'trace/series.c', 'trace/sheet.c', 'trace/steps.c', 'trace/synthetic.c', 'trace/timeline.c',
      'trace/access_log.c', 'trace/access_rates.c', 'trace/trace.c', 'trace/influx.c',
      'trace/name_list.c', 'trace/notation.c', 'trace/row_counter.c', 'trace/unit.c',
      'trace/key_notes.c', 'trace/time_column.c', 'trace/zone.c',
    ),
    dependencies: [numeric_dep, index_dep, cc.find_library('csv', has_headers: 'csv.h')],
  ),
  include_directories: client_include,
  dependencies: base_dep,
)

# Makes queries over a trace, with their true answers.
load_dep = declare_dependency(
  link_with: static_library('load', 'load/load.c', dependencies: [trace_dep, numeric_dep]),
  dependencies: trace_dep,
)

subdir('sim')

# Makes keys and certificates.
identity_dep = declare_dependency(
  link_with: static_library('identity', 'certs/host.c', 'certs/identity.c', dependencies: net_dep),
  include_directories: client_include,
  dependencies: net_dep,
)

apc = executable('apc',
  files(
    'arguments.c', 'connection.c', 'credentials.c', 'main.c', 'trace_flags.c',
    'certs/batch.c', 'certs/certs.c', 'certs/crl.c',
    'replay/child.c', 'replay/cluster.c', 'replay/comparison.c', 'replay/demo.c',
    'replay/replay.c', 'replay/replayer.c', 'replay/report.c',
    'shell/completion.c', 'shell/expression.c', 'shell/hints.c', 'shell/prompt.c', 'shell/rows.c',
    'shell/series_table.c', 'shell/shell.c', 'shell/shell_session.c',
    'top/page.c', 'top/sample.c', 'top/terminal.c', 'top/top.c', 'top/view.c',
  ),
  dependencies: [
    identity_dep, load_dep, net_dep, numeric_dep, precision_dep, promql_dep, protocol_dep,
    settings_dep, sim_dep, tls_dep, dependency('libedit'),
  ],
  install: true,
)
