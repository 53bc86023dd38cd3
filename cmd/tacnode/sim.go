package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode/sim"
)

func simCommand(a *app) *cobra.Command {
	var report string
	run := command("run FILE [--report PAGE]", "Run a scenario, and check its expectations", func(ctx context.Context, args []string) error {
		return a.simulate(ctx, args[0], report)
	})
	run.Example = "  tacnode sim run examples/scenarios/promises.yaml"
	run.Flags().Var(parsed(&report, "PAGE", notEmpty), "report", "write the run's figures to this file, as one HTML page")
	return group("sim", "Run many real nodes in one process", run)
}

func (a *app) simulate(ctx context.Context, file, report string) error {
	if err := checkReportPath(report, file); err != nil {
		return err
	}
	scenario, err := sim.Load(file)
	if err != nil {
		return err
	}
	var rows []sim.Decision
	result, err := scenario.Run(ctx, sim.Options{
		Progress: func(text string) { a.notef("%s", text) },
		Decided: func(d sim.Decision) error {
			if a.json {
				return a.printJSON(d)
			}
			if !d.Sampled { // a workload's requests are summed up instead
				rows = append(rows, d)
			}
			return nil
		},
	})
	if len(rows) > 0 {
		err = errors.Join(err, simTable.print(a, rows))
	}
	if err != nil {
		return err
	}
	say := a.printf
	if a.json {
		say = a.notef
	}
	say("%s", strings.Join(result.Summary(), "\n"))
	for _, failure := range result.Failures {
		a.notef("%s", failure)
	}
	if report != "" {
		var page bytes.Buffer
		if err := result.WriteReport(&page); err != nil {
			return err
		}
		if err := os.WriteFile(report, page.Bytes(), 0o644); err != nil {
			return fmt.Errorf("writing the report: %w", err)
		}
		a.notef("The report is in %s.", report)
	}
	if len(result.Failures) > 0 {
		a.notef("%s failed.", counted(len(result.Failures), "check"))
		return exitRefused
	}
	return nil
}

// checkReportPath fails before a long run if the report could not be written after it.
func checkReportPath(report, scenario string) error {
	if report == "" {
		return nil
	}
	if folder, err := os.Stat(filepath.Dir(report)); err != nil || !folder.IsDir() {
		return invalidf("the report cannot go to %s: there is no folder %s", report, filepath.Dir(report))
	}
	target, err := os.Stat(report)
	if source, _ := os.Stat(scenario); err == nil && (target.IsDir() || os.SameFile(target, source)) {
		return invalidf("%s is a folder or the scenario itself: give --report a file name such as report.html", report)
	}
	return nil
}

var simTable = table[sim.Decision]{
	header: "STEP\tAS\tFROM\tDATA\tDECISION\tDEPTH\tTRUST\tPATH\tOBLIGATIONS\tPEERS\tBYTES\tMS",
	row: func(d sim.Decision) []string {
		verdict, depth, trust := string(d.Reason), "", ""
		if !d.Granted {
			verdict = "refused: " + verdict
		}
		if d.Trust != nil {
			depth, trust = strconv.Itoa(d.Depth), d.Trust.String()
		}
		path := make([]string, len(d.Path))
		for i, name := range d.Path {
			path[i] = string(name)
		}
		return []string{
			strconv.Itoa(d.Step), string(d.As), string(d.From), withAction(d.Action, string(d.Data)), verdict, depth, trust, strings.Join(path, " → "),
			joined(d.Obligations), strconv.Itoa(d.Peers), strconv.FormatInt(d.Bytes, 10), strconv.FormatFloat(d.Milliseconds, 'f', 1, 64),
		}
	},
}
