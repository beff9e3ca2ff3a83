package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/plugin/pkg/model"
)

const maxModelRows = 1000000

type modelFlags struct {
	rtt, loss, bytes, variant string
	delay, wait, refresh      time.Duration
	mirrors                   []string
	rounds                    int
	csv                       bool
}

type prediction struct {
	RTT     float64 `json:"rtt_ms"`
	Loss    float64 `json:"loss_percent"`
	Bytes   int64   `json:"bytes"`
	Seconds float64 `json:"seconds"`
}

func modelCommand() *cobra.Command {
	var f modelFlags
	cmd := &cobra.Command{
		Use: "model", Short: "Predict transfer times, and whether selecting pays", Args: cobra.NoArgs,
		Example: `  dssctl model --rtt 9ms --loss 0.53 --bytes 1000000
  dssctl model --rtt 10ms:100ms:10ms --loss 0.1,1 --csv
  dssctl model --mirror rtt=21ms,loss=0.4 --mirror rtt=62ms,loss=0.4,load=255,delay=350ms --time 80ms`,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.rtt, "rtt", "", "round-trip `TIME`; like --loss and --bytes it takes a list A,B or a range FROM:TO:STEP")
	flags.StringVar(&f.loss, "loss", "0", "packet loss in `PERCENT`")
	flags.StringVar(&f.bytes, "bytes", "1000000", "`SIZE` of the transfer")
	flags.DurationVar(&f.delay, "delay", 0, "the server's own delay")
	flags.StringVar(&f.variant, "variant", string(model.Published), "the model: `published|padhye`")
	flags.StringArrayVar(&f.mirrors, "mirror", nil, "compare mirrors; repeats: `rtt=TIME`[,loss=PERCENT][,load=N][,impact=N][,delay=TIME][,time=MEASURED]")
	flags.DurationVar(&f.wait, "time", 50*time.Millisecond, "the records' TIME, for the cost of selecting")
	flags.DurationVar(&f.refresh, "refresh", 20*time.Millisecond, "the records' REFRESH")
	flags.IntVar(&f.rounds, "rounds", 1, "rounds of probing")
	flags.BoolVar(&f.csv, "csv", false, "write CSV")
	cmd.MarkFlagsOneRequired("rtt", "mirror")
	cmd.MarkFlagsMutuallyExclusive("rtt", "mirror")
	cmd.RunE = cli.Action(func(cmd *cobra.Command, _ []string) error {
		if len(f.mirrors) > 0 {
			return f.compare(cmd)
		}
		predictions, err := f.predict()
		if err != nil {
			return cli.Usage(err)
		}
		return f.print(cmd, predictions)
	})
	return cmd
}

func (f *modelFlags) predict() ([]prediction, error) {
	rtts, rttErr := parseSeries("--rtt", f.rtt, parseNanoseconds)
	losses, lossErr := parseSeries("--loss", f.loss, parsePercent)
	sizes, sizeErr := parseSeries("--bytes", f.bytes, parseBytes)
	if err := errors.Join(rttErr, lossErr, sizeErr); err != nil {
		return nil, err
	}
	if float64(len(rtts))*float64(len(losses))*float64(len(sizes)) > maxModelRows {
		return nil, fmt.Errorf("the ranges give more than %d rows; use larger steps", maxModelRows)
	}
	var predictions []prediction
	for _, rtt := range rtts {
		for _, loss := range losses {
			for _, size := range sizes {
				transfer := model.Transfer{RTT: time.Duration(rtt), Loss: loss, Bytes: int64(size), Delay: f.delay}
				seconds, err := transfer.Seconds(model.Variant(f.variant))
				if err != nil {
					return nil, err
				}
				predictions = append(predictions, prediction{rtt / 1e6, loss, transfer.Bytes, seconds})
			}
		}
	}
	return predictions, nil
}

func (f *modelFlags) print(cmd *cobra.Command, predictions []prediction) error {
	if out := jsonOutput(cmd); out != nil && len(predictions) == 1 {
		return out.Encode(predictions[0])
	} else if out != nil {
		return out.Encode(map[string][]prediction{"rows": predictions})
	}
	rows := []string{"rtt_ms\tloss_percent\tbytes\tseconds"}
	for _, p := range predictions {
		rows = append(rows, fmt.Sprintf("%g\t%g\t%d\t%.6f", p.RTT, p.Loss, p.Bytes, p.Seconds))
	}
	return printRows(cmd, rows, f.csv)
}
