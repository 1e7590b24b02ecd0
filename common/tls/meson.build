tls_needs = [base_dep, dependency('openssl', version: '>= 3.0')]
tls_dep = declare_dependency(
  link_with: static_library('tls',
    files('certificate_expiry.c', 'connection.c', 'context.c', 'established.c', 'revocation.c'),
    dependencies: tls_needs,
  ),
  dependencies: tls_needs,
)
