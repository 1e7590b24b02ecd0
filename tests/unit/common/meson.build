protocol_fixture_dep = declare_dependency(
  link_with: static_library('protocol_fixture', 'protocol/fixture.c',
    dependencies: [harness_dep, protocol_dep]),
  dependencies: [protocol_dep],
)

foreach path, needs : {
  'base/test_base': [],
  'index/test_heap': index_dep,
  'index/test_ordered_set': index_dep,
  'index/test_pattern': index_dep,
  'index/test_slab': index_dep,
  'index/test_table': index_dep,
  'link/test_varints': link_dep,
  'net/test_address': net_dep,
  'net/test_clients': net_dep,
  'net/test_established': identity_dep,
  'net/test_links': net_dep,
  'net/test_redial': net_dep,
  'numeric/test_decimal': numeric_dep,
  'numeric/test_exact_sum': [numeric_dep, dependency('gmp', required: false, disabler: true)],
  'numeric/test_number': numeric_dep,
  'numeric/test_uint128': dependency('gmp', required: false, disabler: true),
  'precision/test_ladder': precision_dep,
  'precision/test_width_rule': precision_dep,
  'promql/test_language': promql_dep,
  'protocol/test_lookahead': protocol_fixture_dep,
  'protocol/test_pipeline': protocol_dep,
  'protocol/test_requests': protocol_fixture_dep,
  'protocol/test_session': protocol_fixture_dep,
  'protocol/test_transaction': protocol_fixture_dep,
  'protocol/test_words': protocol_fixture_dep,
  'settings/test_ini_file': settings_dep,
  'settings/test_password_file': settings_dep,
  'stats/test_costliest': stats_dep,
  'versions/test_refresh_rate': versions_dep,
}
  name = path.split('/')[-1]
  test(name, executable(name, path + '.c', dependencies: [harness_dep, needs]),
    suite: 'unit', timeout: 120)
endforeach
