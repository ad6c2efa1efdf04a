# shellcheck shell=bash disable=SC2154
# Runs the benchmark on a tiny generated graph, for its checks of answers. No time is judged.

suite_bench() {
  local data=$scratch/data name
  need_plain cqap_bench
  need_extension
  mkdir -p "$data"
  for name in web-cnr2000 soc-slashdot0902 wiki-vote wordnet-gloss fimi-retail; do
    awk 'BEGIN { srand(1); for (i = 0; i < 3000; i++) print int(900 * rand()^3) "\t" int(900 * rand()^2) }' |
      sort -u | gzip >"$data/$name.tsv.gz"
  done
  new_server "$scratch/install" jit=off cqap.auto_refresh=off
  check answers build/test/cqap_bench "$data" standard space beyond curves pending --requests 100 \
    --seconds 0.2 --box 3600 --points "$scratch/points" \
    --workload 'cnr_hops3,cnr_within4,wordnet_list2,wordnet_first2,retail_count2,any_hops3'
  check application build/test/cqap_bench "$data" application --set bench.scale=0.01 --requests 20 \
    --seconds 0.01
  # The other server is the same one, which is enough to check the answers.
  check comparisons build/test/cqap_bench "$data" small peers versus connections hardest \
    --other dbname=postgres --requests 100 --seconds 0.2 --box 3600 \
    --workload 'cnr_hops3,retail_meet2,retail_count2,wordnet_list2'
  end_server
  for name in space curves; do
    check "plot-$name" bench/plot "$name" "$scratch/points" "$scratch/$name.svg"
  done
  if [[ -d bench/kernels ]]; then
    need_plain kernel_bench
    check kernels build/test/kernel_bench --benchmark_min_time=0
  fi
}
