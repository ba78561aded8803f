# `dvc repro` runs the stages whose inputs have changed. docs/pipeline.md describes them.
#
# Stores and studies persist, so that an interrupted stage resumes. With --overwrite, a command
# starts afresh only if its spec or the code is not the one that began the work.

# Every spec extends this one, so its keys are the pipeline's parameters.
params:
  - sweeps/published.yaml

stages:
  # This stage runs every time. It writes a hash of each spec, with all the files that the spec
  # reads, and of each command's code and libraries. The other stages depend on those hashes.
  fingerprint:
    cmd: fairsurge fingerprint sweeps --out results/fingerprints
    always_changed: true
    outs:
      - results/fingerprints

  sweep:
    foreach: [prices, prices-text, price-shape, loads, alpha-shape, sensitivity, designs]
    do:
      cmd: fairsurge sweep sweeps/${item}.yaml --out results/${item}.zarr --overwrite
      deps:
        - sweeps/${item}.yaml
        - results/fingerprints/specs/${item}.txt
        - results/fingerprints/code/sweep.txt
      outs:
        - results/${item}.zarr: {persist: true}

  compare:
    foreach: [prices, prices-text]
    do:
      cmd: fairsurge plot results/${item}.zarr --metrics results/metrics/${item}
      deps:
        - results/${item}.zarr
        - results/fingerprints/code/plot.txt
      outs:
        - results/figures/${item}-curves.csv
        - results/figures/${item}-fairness.pdf
        - results/figures/${item}-fairness.png: {cache: false}
        - results/figures/${item}-time-series.pdf
        - results/figures/${item}-time-series.png
      metrics:
        - results/metrics/${item}: {cache: false}

  map:
    foreach: [price-shape, loads, alpha-shape]
    do:
      cmd: fairsurge plot results/${item}.zarr --figures results/figures/${item}
      deps:
        - results/${item}.zarr
        - results/fingerprints/code/plot.txt
      outs:
        - results/figures/${item}

  sensitivity:
    cmd: >-
      fairsurge sensitivity results/sensitivity.zarr --out results/sensitivity.csv
      --figures results/figures/sensitivity
    deps:
      - results/sensitivity.zarr
      - results/fingerprints/code/sensitivity.txt
    outs:
      - results/sensitivity.csv
      - results/figures/sensitivity

  analyze:
    foreach: [phase-portrait, cap, three-fixed-points, collapse]
    do:
      cmd: >-
        fairsurge analyze sweeps/${item}.yaml --out results/analysis/${item}.json
        --figures results/figures/${item}
      deps:
        - sweeps/${item}.yaml
        - results/fingerprints/specs/${item}.txt
        - results/fingerprints/code/analyze.txt
      outs:
        - results/analysis/${item}.json
        - results/figures/${item}

  design:
    cmd: >-
      fairsurge optimize sweeps/design.yaml --out results/design
      --warm-start results/designs.zarr --overwrite
    deps:
      - sweeps/design.yaml
      - results/designs.zarr
      - results/fingerprints/specs/design.txt
      - results/fingerprints/code/optimize.txt
    outs:
      - results/design: {persist: true}

  study:
    foreach: [pareto, robust]
    do:
      cmd: fairsurge optimize sweeps/${item}.yaml --out results/${item} --overwrite
      deps:
        - sweeps/${item}.yaml
        - results/fingerprints/specs/${item}.txt
        - results/fingerprints/code/optimize.txt
      outs:
        - results/${item}: {persist: true}

  winner:
    foreach: [design, pareto, robust]
    do:
      cmd: >-
        fairsurge plot results/${item} --figures results/figures/${item}
        --metrics results/metrics
      deps:
        - results/${item}
        - results/fingerprints/code/plot.txt
      outs:
        - results/figures/${item}
      metrics:
        - results/metrics/${item}.json: {cache: false}

  families:
    foreach: [families, families-bursts]
    do:
      cmd: fairsurge compare sweeps/${item}.yaml --out results/${item} --overwrite
      deps:
        - sweeps/${item}.yaml
        - results/fingerprints/specs/${item}.txt
        - results/fingerprints/code/compare.txt
      outs:
        - results/${item}: {persist: true}

  fronts:
    cmd: >-
      fairsurge plot results/families --figures results/figures
      --metrics results/metrics/families
    deps:
      - results/families
      - results/fingerprints/code/plot.txt
    outs:
      - results/figures/families-curves.pdf
      - results/figures/families-curves.png
      - results/figures/families-fronts.csv
      - results/figures/families-fronts.pdf
      - results/figures/families-fronts.png: {cache: false}
    metrics:
      - results/metrics/families: {cache: false}

  # From a simulated log to a fitted model, and to a design that allows for the fit's uncertainty.
  simulated-log:
    cmd: >-
      fairsurge simulate sweeps/simulated-operator.yaml
      --log results/simulated-operator/visits.csv
    deps:
      - sweeps/simulated-operator.yaml
      - results/fingerprints/specs/simulated-operator.txt
      - results/fingerprints/code/simulate.txt
    outs:
      - results/simulated-operator/visits.csv

  fit:
    cmd: >-
      fairsurge fit sweeps/fit.yaml --set fit.log=results/simulated-operator/visits.csv
      --out results/simulated-operator/fitted.yaml
    deps:
      - sweeps/fit.yaml
      - results/simulated-operator/visits.csv
      - results/fingerprints/specs/fit.txt
      - results/fingerprints/code/fit.txt
    outs:
      - results/simulated-operator/fitted.yaml
      - results/simulated-operator/fitted.fit.json

  fitted-design:
    cmd: >-
      fairsurge optimize results/simulated-operator/fitted.yaml
      --out results/simulated-operator/design --overwrite
    deps:
      - results/simulated-operator/fitted.yaml
      - results/fingerprints/code/optimize.txt
    outs:
      - results/simulated-operator/design: {persist: true}

  report:
    cmd: fairsurge report results
    deps:
      - results/prices.zarr
      - results/prices-text.zarr
      - results/price-shape.zarr
      - results/loads.zarr
      - results/alpha-shape.zarr
      - results/sensitivity.zarr
      - results/designs.zarr
      - results/analysis/phase-portrait.json
      - results/analysis/cap.json
      - results/analysis/three-fixed-points.json
      - results/analysis/collapse.json
      - results/design
      - results/pareto
      - results/robust
      - results/families
      - results/families-bursts
      - results/simulated-operator/fitted.fit.json
      - results/simulated-operator/design
      - results/fingerprints/code/report.txt
    outs:
      - results/report.html

plots:
  - admission ratio:
      template: simple
      x: time
      y: {results/figures/prices-curves.csv: [surge ratio, vanishing ratio, saturated ratio]}
      y_label: R/(R + U)
  - accumulated exit:
      template: simple
      x: time
      y: {results/figures/prices-curves.csv: [surge exited_R, vanishing exited_R, saturated exited_R]}
      y_label: users priced out
  - Pareto front:
      template: scatter
      x: bounce_back_time
      y: {results/figures/pareto/pareto-front.csv: responsive_admission_ratio}
  - results/figures/families-curves.png
  - results/figures/families-fronts.png
  - results/figures/collapse/collapse-collapse.png
  - results/figures/prices-time-series.png
  - results/figures/prices-fairness.png
  - results/figures/design/design-curves.png
  - results/figures/sensitivity/sensitivity-indices.png
