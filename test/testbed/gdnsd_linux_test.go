package testbed

import (
	"fmt"
	"strings"

	"github.com/coredns-dss/dss/test/rig"
)

// gdnsdSite is www by geography.
type gdnsdSite struct {
	ttl    int
	cities []city // of the mirrors; those of one city are one data centre, and are answered together
	check  string // a service type's settings, if it has checks
	// weights has each mirror's, for the clients who are nearest to a city. Without any, all get their nearest mirror.
	weights map[city][]int
}

func startGdnsd(host *rig.Rig, address string, site gdnsdSite) *rig.Process {
	var names, places, addresses, weighted string
	mirrorsIn := map[city][]string{}
	for i, c := range site.cities {
		mirrorsIn[c] = append(mirrorsIn[c], mirrorAddress(i))
	}
	answers := map[city]string{}
	for c, mirrors := range mirrorsIn {
		answers[c] = "[" + strings.Join(mirrors, " ") + "]"
	}
	if site.weights != nil {
		clear(answers)
	}
	for c, weights := range site.weights {
		answers[c] = "%weighted!" + c.name
		weighted += c.name + " => { "
		for i, weight := range weights {
			if weight > 0 {
				weighted += fmt.Sprintf("m%d => [%s, %d] ", i, mirrorAddress(i), weight)
			}
		}
		weighted += "} "
	}
	for c, answer := range answers {
		names += fmt.Sprintf("%q ", c.name)
		places += fmt.Sprintf("%q => [%g, %g] ", c.name, c.latitude, c.longitude)
		addresses += fmt.Sprintf("%q => %s ", c.name, answer)
	}
	dir := "gdnsd" + address
	serviceTypes, service := "", "up"
	if site.check != "" {
		serviceTypes, service = "web => { "+site.check+" }", "web"
	}
	host.Run("mkdir", "-p", dir+"/zones")
	host.Write(dir+"/zones/example.com", fmt.Sprintf("%swww %d DYNA geoip!www\n", apex, site.ttl))
	host.Write(dir+"/config", fmt.Sprintf(`options => { listen => %s, run_dir => %q, state_dir => %[2]q, min_ttl => 1 }
service_types => { %s }
plugins => { geoip => {
  maps => { world => { geoip2_db => %q, datacenters => [%s], auto_dc_coords => { %s } } }
  resources => { www => { map => world, service_types => %s, dcmap => { %s } } }
}, weighted => { %s } }
`, address, host.Path(dir), serviceTypes, host.Path("city.mmdb"), names, places, service, addresses, weighted))
	server := host.Start("gdnsd", "-c", host.Path(dir), "start")
	server.AwaitLog("DNS listeners started", 1)
	return server
}
