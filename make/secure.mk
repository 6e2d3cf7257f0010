.PHONY: test-secure test-secure-core

SECURE_TESTS = $(MVN) verify -Psuites -pl secure -am -Dsurefire.failIfNoSpecifiedTests=false

test-secure: native ## Test under Kerberos, with failovers, a KMS and YARN [SUITE=name]
	$(SECURE_TESTS) -Dtest="$$SUITE"

test-secure-core: native ## Run the quick core of test-secure, as CI does
	$(SECURE_TESTS) -Dtest=CoreSuite
