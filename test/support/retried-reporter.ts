/** Lists the tests that passed only on a later try, with what went wrong before, so that a rare fault is still seen. */
export default class RetriedReporter {
  onTestRunEnd(modules) {
    for (const test of modules.flatMap(({ children }) => [...children.allTests('passed')])) {
      if (!test.diagnostic()?.flaky) continue;
      console.log(`RETRIED ${test.module.relativeModuleId} > ${test.fullName}`);
      for (const { message } of test.result().errors ?? []) console.log(`  ${message.slice(0, 500)}`);
    }
  }
}
